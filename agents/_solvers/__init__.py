"""The solvers behind the strategies: a folder for each method, and what the methods share."""
