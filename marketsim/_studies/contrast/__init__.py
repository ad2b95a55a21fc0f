"""`contrast`: two market designs, on the same draws."""
