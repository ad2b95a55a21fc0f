"""From the files that people download to a data file."""
