"""What participants are told, and where they want to hear it. `app.operations.delivering` sends it."""
