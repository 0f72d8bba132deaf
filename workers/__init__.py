"""Celery tasks and the embedded runner. Both call the same functions in app/."""
