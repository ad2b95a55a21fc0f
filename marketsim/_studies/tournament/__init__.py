"""`tournament`: agents ranked over several scenarios."""
