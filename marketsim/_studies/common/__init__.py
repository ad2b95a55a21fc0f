"""What the studies share: running simulations, and turning their records into tables."""
