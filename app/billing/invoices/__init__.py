"""Closing a month: charges, invoices, bank files and payments."""
