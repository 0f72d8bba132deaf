"""Real-time dispatch: switches a hub's contracted appliances so that they deliver its award."""
