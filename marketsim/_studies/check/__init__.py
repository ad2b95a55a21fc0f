"""For writing an agent: a first file to start from, and checks to put it through."""
