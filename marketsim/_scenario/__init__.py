"""Scenarios: their schema, and reading them from TOML."""
