"""A unit's limits as a mixed-integer program, for its cheapest plan and for perfect foresight."""
