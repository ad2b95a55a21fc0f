"""Dynamic programming over the level of a store."""
