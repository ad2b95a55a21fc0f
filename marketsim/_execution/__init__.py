"""Running tasks here, in local processes or on Dask, and keeping what they write."""
