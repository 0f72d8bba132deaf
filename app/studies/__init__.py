"""Long computations that a participant asks for and polls, and the fleets that some of them need."""
