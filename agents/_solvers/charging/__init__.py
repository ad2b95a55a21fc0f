"""Many sessions that share each period's price and limit.

`flow` finds their cheapest plan at the expected prices. Around that plan, `values` gives each
session a share of every period, and finds the worth of its energy by backward induction.
"""
