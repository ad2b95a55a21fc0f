"""The user's own source: finding it, and a copy that workers import in place of their disks'."""

import ast
import linecache
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.machinery import FileFinder, ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source, find_spec, resolve_name, spec_from_file_location
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from marketsim._base import plugins
from marketsim._base.files import read_bytes
from marketsim._base.plugins import Registry, is_file, source_of
from .executor import UnfitWorkerError


class Module(NamedTuple):
    file: str | None
    """None for a package that is only a folder."""
    folders: list[str] | None
    """Where its submodules are, if it is a package."""


@dataclass
class UserCode:
    """Files keep the paths that they have here, so that an error reads the same from anywhere."""

    targets: dict[tuple[str, str], str] = field(default_factory=dict)
    """What each reference means in full, by its entry-point group."""
    files: dict[str, bytes] = field(default_factory=dict)
    modules: dict[str, Module] = field(default_factory=dict)
    installed: set[str] = field(default_factory=set)
    """The installed packages that hold agents or price rules. They do not travel."""

    def install(self) -> None:
        """Make this process use the copy. There is no undoing that, so it is for workers only."""
        for name, (file, _) in self.modules.items():
            # A new process runs the user's script again, and so has read its imports from the disk.
            if file and name in sys.modules and _differs(Path(file), self.files[file]):
                raise UnfitWorkerError(
                    f"{file} has been edited since the study began, so a new worker would run "
                    "other code. Restore it, or start the study again."
                )
        plugins.pin(self.targets, {Path(path): text for path, text in self.files.items()})
        sys.meta_path.insert(0, _Finder(self))
        for path, source in self.files.items():
            try:
                lines = decode_source(source).splitlines(keepends=True)
            except (SyntaxError, ValueError):
                continue
            linecache.cache[path] = (len(source), None, lines, path)  # for tracebacks


def _differs(path: Path, source: bytes) -> bool:
    return path.is_file() and path.read_bytes() != source


class _Finder:
    def __init__(self, code: UserCode) -> None:
        self._code = code

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        if (module := self._code.modules.get(name)) is None:
            return None
        if module.file:
            loader = _Loader(name, module.file, self._code.files[module.file])
            return spec_from_file_location(
                name, module.file, loader=loader, submodule_search_locations=module.folders
            )
        spec = PathFinder.find_spec(name, path)  # the real folder, if it is there, has resources
        if spec is None or spec.origin:
            spec = ModuleSpec(name, None, is_package=True)
        return spec


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, source: bytes) -> None:
        super().__init__(name, path)
        self._source = source

    def get_code(self, name: str | None) -> CodeType:
        return compile(self._source, self.path, "exec", dont_inherit=True)


def find_user_code(
    references: Iterable[tuple[Registry, str]], homes: set[str], others: Iterable[str]
) -> UserCode:
    """Copy the source behind references that are known to work, and that of some modules.

    `homes` are the modules that define agents, and `others` those that agents only refer to.
    """
    code = UserCode()
    code.targets = {(kind.group, name): kind.target(name) for kind, name in references}
    for place in {*homes, *(target.rpartition(":")[0] for target in code.targets.values())}:
        top = place.partition(".")[0]
        if place not in homes and is_file(place):
            _add_file(code, place, package="")
        elif not _add_module(code, place) and _find(top, None):
            code.installed.add(top)
    for name in others:
        _add_module(code, name)
    return code


def _add_file(code: UserCode, path: str, package: str) -> None:
    code.files[path] = source = read_bytes(Path(path))
    for name in _imports(source_of(source, Path(path)), package):
        _add_module(code, name)


def _add_module(code: UserCode, name: str) -> bool:
    """Add a module and the packages around it, if it is the user's own. Return whether it is."""
    if name in code.modules:
        return True
    parent = name.rpartition(".")[0]
    if parent and not _add_module(code, parent):
        return False
    spec = _find(name, (code.modules[parent].folders or []) if parent else None)
    if spec is None or not is_own(spec):
        return False
    folders = spec.submodule_search_locations
    code.modules[name] = Module(spec.origin, None if folders is None else list(folders))
    if spec.origin:
        _add_file(code, spec.origin, package=parent if folders is None else name)
    return True


def _find(name: str, folders: list[str] | None) -> ModuleSpec | None:
    """Find a module without running it, or the packages around it."""
    if name == "__main__" or _is_everywhere(name):
        return None
    try:
        if folders is None:
            return find_spec(name)
    except (ImportError, ValueError):
        return None
    finders = (FileFinder(folder, (SourceFileLoader, [".py"])) for folder in folders)
    return next(filter(None, (finder.find_spec(name) for finder in finders)), None)


def _is_everywhere(name: str) -> bool:
    return (top := name.partition(".")[0]) == "marketsim" or top in sys.stdlib_module_names


def is_own(spec: ModuleSpec | None) -> bool:
    """Whether a module is Python source of the user's, and no part of an installed package."""
    if spec is None or _is_everywhere(spec.name):
        return False
    if spec.origin and not (is_file(spec.origin) and Path(spec.origin).is_file()):
        return False
    places = [spec.origin] if spec.origin else list(spec.submodule_search_locations or ())
    return not any({"site-packages", "dist-packages"} & set(Path(each).parts) for each in places)


def _imports(source: str | bytes, package: str) -> Iterator[str]:
    """Yield all that the import statements may mean, including those inside functions."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # which is reported if it is ever imported
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = [alias.name for alias in node.names]
            yield from imported_names(node.module or "", names, node.level, package)


def imported_names(module: str, names: Iterable[str], level: int, package: str) -> Iterator[str]:
    """Yield the modules that `from module import names` may mean, with `level` leading dots."""
    with suppress(ImportError):
        yield (base := resolve_name("." * level + module, package))
        yield from (f"{base}.{name}" for name in names)
