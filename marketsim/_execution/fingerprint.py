"""A hash of Python objects that is the same in the next process, unless they have changed.

A pickle's bytes would not do: they depend on the order of sets and on which strings are shared,
and they leave out the code of a class that a script or a notebook defines.
"""

import copyreg
import dis
import hashlib
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str)
_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}


class Fingerprints:
    """Hashes objects, and notes the modules that they refer to by name."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self._open: set[int] = set()
        self._definitions: dict[object, str] = {}

    def of(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if isinstance(value, bytes | bytearray):
            return hashlib.sha256(value).hexdigest()
        if id(value) in self._open:
            return "itself"
        if (is_definition := type(value) is FunctionType) and value in self._definitions:
            return self._definitions[value]
        self._open.add(id(value))
        try:
            parts = [type(value).__name__, *map(self.of, self._parts(value))]
        finally:
            self._open.remove(id(value))
        digest = hashlib.sha256(repr(parts).encode()).hexdigest()
        if is_definition:
            self._definitions[value] = digest
        return digest

    def _parts(self, value: Any) -> Iterator[object]:
        if type(value) in (list, tuple):
            yield from value
        elif type(value) is dict:
            yield from value.items()
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self.of, value))
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield from (str(value.dtype), value.shape, value.tobytes())
        elif isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            yield value.__name__
        elif isinstance(value, type | FunctionType):
            yield from (value.__module__, value.__qualname__)
            if _has_a_file_of_its_own(value):
                self.modules.add(value.__module__)
            else:
                yield from _definition(value)
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_consts, value.co_names)
        elif isinstance(value, property):
            yield value.fget
        elif isinstance(value, cached_property):
            yield value.func
        elif wrapped := _wrapped(value):
            yield wrapped
        else:
            yield from _state(value)


def _has_a_file_of_its_own(value: type | FunctionType) -> bool:
    module = sys.modules.get(value.__module__)
    importable = value.__module__ != "__main__" and getattr(module, "__spec__", None)
    return bool(importable) and "<" not in value.__qualname__


def _definition(value: type | FunctionType) -> Iterator[object]:
    if isinstance(value, type):
        yield value.__bases__
        yield {key: each for key, each in vars(value).items() if key not in _BOOKKEEPING}
        return
    yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
    for cell in value.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:
            yield None
    yield {name: value.__globals__.get(name) for name in _names(value.__code__)}


def _names(code: CodeType) -> Iterator[str]:
    """Yield the global names that some code reads."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _wrapped(value: object) -> object:
    """Return the function inside a static method, a cache or a compiled function."""
    if isinstance(value, staticmethod | classmethod):
        return value.__func__
    own = getattr(value, "__dict__", None)
    return own.get("__wrapped__") if isinstance(own, Mapping) else None


def _state(value: Any) -> Iterator[object]:
    """Yield what a copy would be made from. A lock or an open file has nothing of the kind."""
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:
        return
    for part in [recipe] if isinstance(recipe, str) else recipe:
        yield list(part) if isinstance(part, Iterator) else part
