"""The electricity market with `losses`: it clears against the AC power flow."""
