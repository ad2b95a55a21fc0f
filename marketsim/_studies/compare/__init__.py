"""`compare`: agents against a baseline, on the same draws."""
