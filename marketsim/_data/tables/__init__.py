"""Reading a table of times and numbers, however it was saved. Every data file comes in here."""
