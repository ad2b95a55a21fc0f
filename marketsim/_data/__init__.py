"""Market series, from a data file or a generator."""
