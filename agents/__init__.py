"""The built-in strategies, one to a module. They use only marketsim's public API."""
