"""A hash of Python objects that is the same in the next process, unless they have changed.

A pickle's bytes would not do: they depend on the order of sets and on which strings are shared,
and they leave out the code of classes and functions. The user's own are hashed as they are loaded,
since that is what runs. A library's are known by their names.
"""

import copyreg
import dis
import hashlib
import pickle
import random
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .user_code import imported_names, is_own

_PLAIN = (type(None), bool, int, float, complex, str)
_CODE = (FunctionType, staticmethod, classmethod, property)


class Fingerprints:
    """Hashes objects, and notes the modules that they refer to by name."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        # By id, with the object to keep that in use. The global generators, which SciPy's
        # distributions refer to, start from a new seed in each process.
        generators = (random.random.__self__, np.random.random.__self__)  # type: ignore[attr-defined]
        self._known: dict[int, tuple[object, str]] = {id(each): (each, "") for each in generators}

    def of(self, value: object) -> str:
        """Visit each object once, however many refer to it and however deep it lies."""
        found: list[str] = []
        stack: list[tuple[object, Iterator[object], list[str]]] = [(None, iter([value]), found)]
        while not found:
            whole, parts, digests = stack[-1]
            for part in parts:
                if type(part) in _PLAIN:
                    digests.append(repr(part))
                elif isinstance(part, bytes | bytearray):
                    digests.append(hashlib.sha256(part).hexdigest())
                elif id(part) in self._known:
                    digests.append(self._known[id(part)][1])
                else:
                    self._known[id(part)] = part, f"the one at depth {len(stack)}"  # for a cycle
                    stack.append((part, self._parts(part), []))
                    break
            else:
                if digests is not found:
                    stack.pop()
                    self._known[id(whole)] = whole, (digest := _digest(whole, digests))
                    stack[-1][2].append(digest)
        return found[0]

    def _parts(self, value: Any) -> Iterator[object]:
        if type(value) in (list, tuple) or isinstance(value, set | frozenset):
            yield from value
        elif type(value) is dict:
            yield from (list(value), list(value.values()))
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            yield from (str(value.dtype), value.shape, value.tobytes())
        elif isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            yield value.__name__
        elif isinstance(value, type | FunctionType):
            yield from (value.__module__, value.__qualname__)
            self.modules.add(str(value.__module__))
            if _is_the_users(value):
                yield from _class(value) if isinstance(value, type) else self._function(value)
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_consts, value.co_names)
        elif isinstance(value, staticmethod | classmethod):
            yield value.__func__
        elif isinstance(value, property | cached_property):
            yield value.fget if isinstance(value, property) else value.func
        else:
            yield from _state(value)

    def _function(self, function: FunctionType) -> Iterator[object]:
        """Yield its code and all that the code can reach by name."""
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
        reached = []
        for cell in function.__closure__ or ():
            try:
                reached.append(cell.cell_contents)
            except ValueError:
                reached.append(None)
        steps, package = list(_steps(function.__code__)), function.__globals__.get("__package__")
        self.modules.update(_imports(steps, package or ""))
        read = dict.fromkeys(step.argval for step in steps if step.opname == "LOAD_GLOBAL")
        reached += [function.__globals__.get(name) for name in read]
        attributes = [step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")]
        opened = set()
        for each in reached:  # which grows, to follow package.module.name
            if isinstance(each, ModuleType) and each not in opened and is_own(each.__spec__):
                opened.add(each)
                reached += [vars(each).get(name) for name in attributes]
        yield reached


def _digest(whole: object, parts: list[str]) -> str:
    if isinstance(whole, set | frozenset):
        parts.sort()
    return hashlib.sha256(repr([type(whole).__name__, parts]).encode()).hexdigest()


def _is_the_users(value: type | FunctionType) -> bool:
    """Whether its name does not say what it does: it is the user's own, or was made on the fly."""
    # A wrapper takes the module's name from what it wraps, but keeps its own globals.
    home = value.__globals__.get("__name__") if isinstance(value, FunctionType) else None
    homes = {value.__module__, home or value.__module__}
    specs = [getattr(sys.modules.get(home), "__spec__", None) for home in homes]
    made_up = "__main__" in homes or "<" in value.__qualname__ or None in specs
    return made_up or any(map(is_own, specs))


def _class(kind: type) -> Iterator[object]:
    """Leave out what Python and libraries note in a class: it may hold ids, or sets as text."""
    yield kind.__bases__
    for name, member in list(vars(kind).items()):
        noted = name == "_abc_impl" or (name.startswith("__") and name != "__pydantic_fields__")
        if isinstance(member, _CODE) or not noted:
            yield from (name, member)


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _steps(inner)


def _imports(steps: list[dis.Instruction], package: str) -> Iterator[str]:
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            yield from imported_names(step.argval, names.argval or (), level.argval, package)


def _state(value: Any) -> Iterator[object]:
    """Yield what a copy would be made from. A lock or an open file has nothing of the kind."""
    own = getattr(value, "__dict__", None)
    if isinstance(own, Mapping) and "__wrapped__" in own:
        yield own["__wrapped__"]
        if not (isinstance(value, partial) or _is_the_users(type(value))):
            return  # a cache or a compiled function, whose state is no part of what it does
    try:
        if hasattr(type(value), "__dlpack__") and not isinstance(value, np.ndarray):
            recipe = [pickle.dumps(value.tolist())]  # a tensor's own pickle holds its address
        else:
            reducer = copyreg.dispatch_table.get(type(value))
            recipe = reducer(value) if reducer else value.__reduce_ex__(4)  # type: ignore[assignment]
    except Exception:
        return
    for part in [recipe] if isinstance(recipe, str) else recipe:
        yield list(part) if isinstance(part, Iterator) else part
