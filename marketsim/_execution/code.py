"""A copy of the user's own source, which workers import in place of whatever their disks hold."""

import linecache
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.abc import SourceLoader
from importlib.machinery import ModuleSpec
from importlib.util import decode_source
from pathlib import Path
from typing import NamedTuple

from .. import _lookup


class Module(NamedTuple):
    file: str | None
    """None for a package that is only a folder."""
    folders: list[str] | None
    """Where its submodules are, if it is a package."""


@dataclass
class Code:
    """Files keep the paths that they have here, so that an error reads the same from anywhere."""

    targets: dict[tuple[str, str], str] = field(default_factory=dict)
    """What each reference means in full, by its entry-point group."""
    files: dict[str, bytes] = field(default_factory=dict)
    modules: dict[str, Module] = field(default_factory=dict)
    installed: set[str] = field(default_factory=set)
    """The installed packages that hold agents or price rules. They do not travel."""

    def install(self) -> None:
        """Make this process use the copy. There is no undoing that, so it is for workers only."""
        _lookup.pin(self.targets, {Path(path): text for path, text in self.files.items()})
        sys.meta_path.insert(0, _Importer(self))
        for path, source in self.files.items():
            try:
                lines = decode_source(source).splitlines(keepends=True)
            except (SyntaxError, ValueError):
                continue
            linecache.cache[path] = (len(source), None, lines, path)  # for tracebacks


class _Importer(SourceLoader):
    def __init__(self, code: Code) -> None:
        self._code = code

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        if (module := self._code.modules.get(name)) is None:
            return None
        spec = ModuleSpec(name, self if module.file else None, origin=module.file)
        spec.submodule_search_locations, spec.has_location = module.folders, bool(module.file)
        return spec

    def get_filename(self, name: str) -> str:
        return str(self._code.modules[name].file)

    def get_data(self, path: str) -> bytes:
        files = self._code.files
        return files[path] if path in files else Path(path).read_bytes()
