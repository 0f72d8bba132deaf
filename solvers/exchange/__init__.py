"""The pay-as-clear exchange: step orders, and one price for each carrier and slot."""
