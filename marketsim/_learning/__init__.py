"""Training a policy: what it sees, the days it may use, and the episodes that step the market."""
