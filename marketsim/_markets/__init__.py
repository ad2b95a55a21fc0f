"""The markets, one to a folder. `registry` lists them."""
