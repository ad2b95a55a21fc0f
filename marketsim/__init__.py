"""A simulator of two-settlement electricity markets with pluggable trading agents.

The names in ``__all__`` are the public API, with ``marketsim.envs`` and ``marketsim.agents``.
Modules that start with an underscore are private.
"""

import lazy_loader

# __init__.pyi lists the names. Each is imported on first use, so `--help` does not wait for pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
