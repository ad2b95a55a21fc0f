"""Kernels: loops that Numba compiles once and keeps on disk.

Importing this module imports Numba, which is slow. So the strategies import their kernels when
they first plan. Numba notices edits only to a kernel's own file, so a kernel must not call a
function or read a constant from another.
"""

import os
import pickle
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

_Function = TypeVar("_Function", bound=Callable[..., Any])
_jit: Any = numba.njit
_config: Any = numba.config

NUMBER, COUNT, FLAG = types.float64, types.int64, types.boolean
VECTOR, MATRIX = (types.Array(NUMBER, axes, "C", readonly=True) for axes in (1, 2))
INDEX_MATRIX = types.Array(types.uint32, 2, "C", readonly=True)

Indices = NDArray[np.uint32]
"""Unsigned, so that a kernel need not check whether one counts from the end."""

# As in NumPy, dividing by zero raises nothing. Without that test a loop can be vectorised.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

_UNUSABLE = (RuntimeError, OSError, EOFError, pickle.UnpicklingError)
"""What Numba raises if it has no folder for its cache, or the disk is full, or a file damaged."""


def kernel(*arguments: types.Type) -> Callable[[_Function], _Function]:
    """Compile a function for these types of argument, or load it from the cache.

    Each kernel has one signature, because processes that compile different ones at once can give
    them the same file.
    """

    def compiled(function: _Function) -> _Function:
        def build(*, cache: bool) -> _Function:
            return cast("_Function", _jit([arguments], cache=cache, **_OPTIONS)(function))

        # Numba tries NUMBA_CACHE_DIR, __pycache__ and the user's cache, and then gives up.
        with suppress(*_UNUSABLE):
            return build(cache=True)
        chosen = _config.CACHE_DIR
        try:
            _config.CACHE_DIR = str(_private_folder())
            return build(cache=True)
        except _UNUSABLE:
            return build(cache=False)
        finally:
            _config.CACHE_DIR = chosen

    return compiled


def helper(function: _Function) -> _Function:
    """Let the kernels in a function's file call it. Python must not."""
    return cast("_Function", _jit(no_cpython_wrapper=True, **_OPTIONS)(function))


def _private_folder() -> Path:
    """Return a temporary folder that only this user can write to, since a cache holds code."""
    if not hasattr(os, "getuid"):
        raise PermissionError("cannot tell who owns a folder")
    folder = Path(tempfile.gettempdir(), f"marketsim-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    return folder
