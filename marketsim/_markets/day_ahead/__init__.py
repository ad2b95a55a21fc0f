"""The day-ahead market: orders for tomorrow, cleared at one price for each period."""
