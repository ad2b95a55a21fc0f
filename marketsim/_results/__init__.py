"""Results: in memory, on the screen and on disk."""
