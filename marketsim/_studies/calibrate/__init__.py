"""From a data file to a scenario that is fitted to it."""
