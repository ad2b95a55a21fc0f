"""`trace`: one window of one unit, step by step."""
