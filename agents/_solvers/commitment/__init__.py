"""Backward induction over on and off, the time held and the power, for a plant."""
