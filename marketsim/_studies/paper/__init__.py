"""The experiments of the paper's section V, and its claims put to the test."""
