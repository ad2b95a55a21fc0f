"""The kinds of unit, one to a file. `base` is their interface, and `registry` lists them."""
