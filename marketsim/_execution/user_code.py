"""A copy of the user's own source, which workers import in place of whatever their disks hold."""

import linecache
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source, spec_from_file_location
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from marketsim._base import plugins as _lookup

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
        _lookup.pin(self.targets, {Path(path): text for path, text in self.files.items()})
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
