"""What a participant owes for a period."""
