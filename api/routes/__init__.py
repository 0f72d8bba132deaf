"""Thin routes: each owns a transaction and calls one function in app/."""
