"""Runs and comparisons: from a scenario, through simulations, to a result."""
