"""Backward induction on a grid of remaining energy, for BI under any other price."""
