"""Long computations that a participant asks for and polls. They post nothing."""
