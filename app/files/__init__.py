"""Reads CSV and Excel files as people save them. Nothing here touches the database."""
