"""Passwords, invitations and browser sessions."""
