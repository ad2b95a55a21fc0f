"""Backward induction on the marginal value of energy, for BI under a linear price."""
