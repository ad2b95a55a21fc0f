"""The simulation of one replication. Start with `market`, which follows a trading day."""
