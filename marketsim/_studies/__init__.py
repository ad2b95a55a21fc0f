"""The studies, one to a folder with its computation, its result and its page."""
