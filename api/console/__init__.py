"""The web console: server-rendered pages over the same functions and permissions as the API."""
