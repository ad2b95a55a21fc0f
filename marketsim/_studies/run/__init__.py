"""`run`: one scenario as it stands."""
