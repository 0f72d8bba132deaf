"""The most profitable bid for an energy hub in the network markets."""
