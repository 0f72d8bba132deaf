"""The ledger, the settlement of meter readings against awards, and statements."""
