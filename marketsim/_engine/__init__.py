"""The simulation of one replication. Start with `trading_day`. It names no kind and no market."""
