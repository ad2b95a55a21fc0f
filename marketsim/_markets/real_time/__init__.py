"""The real-time market: it prices the net imbalance, and settles every deviation."""
