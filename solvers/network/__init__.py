"""Power and heat markets that clear within the limits of their networks."""
