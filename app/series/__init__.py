"""Reads files as people save them: text, workbooks, series and feeders. Nothing here touches the database."""
