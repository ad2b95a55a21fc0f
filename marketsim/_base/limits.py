"""The most that marketsim reads or simulates. Ten years of 15-minute data are 350,688 periods."""

MOST_TEXT_BYTES = 50 * 10**6
"""In a scenario, or in the source of an agent."""
MOST_TABLE_BYTES = 10**9
"""In a data file or an export, once it is unpacked."""
MOST_ROWS = 10**7
MOST_DAYS = 36_600
MOST_UNITS = 10**6
MOST_PERIODS = 10**9
"""Over all the replications of a scenario."""
MOST_BILLS = 10**11
"""Periods times participants, in one replication."""
LONGEST_LAG = 1000
"""The periods by which a signal may be late."""
LARGEST = 1e12
"""No price, energy or cost may be larger, which keeps every product of them finite."""
