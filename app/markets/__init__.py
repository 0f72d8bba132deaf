"""Markets, their members and their schedules."""
