"""The dashboard, lists for people, and files to download. Nothing here writes."""
