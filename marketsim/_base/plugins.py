"""Finding a user's code by an entry point's name, by module:name or by file.py:name."""

import hashlib
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from marketsim._api.errors import InputError, describe_failure, suggest
from .files import decode, locate, read_bytes

# Both are empty, except in a worker process.
_pinned_targets: dict[tuple[str, str], str] = {}
_pinned_files: dict[Path, bytes] = {}


@dataclass(frozen=True, kw_only=True)
class Registry:
    """One kind of plug-in, and the words in which errors speak of it."""

    group: str
    """Its entry-point group."""
    noun: str
    form: str
    """What follows the colon: "Class" or "function"."""
    fits: Callable[[object], bool]
    """Whether something in a module is worth offering as this kind."""
    remedy: str
    """What to do if a module holds nothing of the kind."""
    built_in: tuple[str, ...] = ()
    """The names that need no entry point."""

    def registered(self) -> Mapping[str, set[str]]:
        """Return the "module:name" that installed packages register under each name."""
        return _registered(self.group, tuple(map(_stamp, sys.path)))

    def find(self, reference: str) -> object:
        """Import what a reference names."""
        place, _, name = self.target(reference).rpartition(":")
        try:
            module = _run_file(Path(place)) if is_file(place) else import_module(place)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{self.noun} '{reference}' could not be imported. Check the name, and that its "
                f"code runs. {describe_failure(error)}"
            ) from error
        try:
            return reduce(getattr, name.split("."), module)
        except AttributeError:
            others = [key for key, value in vars(module).items() if self.fits(value)]
            advice = suggest(name, others) if others else self.remedy
            raise InputError(
                f"{self.noun} '{reference}': {place} has no '{name}'. {advice}"
            ) from None

    def target(self, reference: str) -> str:
        """Return a reference as "module:name", or as "file.py:name" with an absolute path."""
        pinned = _pinned_targets.get((self.group, reference))
        return pinned or anchored(self.in_full(reference), Path.cwd())

    def in_full(self, reference: str) -> str:
        """Return a reference with an entry point's name replaced by its target."""
        if ":" in reference:
            return reference
        registered, noun, form = self.registered(), self.noun, self.form
        if is_file(reference):
            example = _last_defined(Path(reference), "class" if form == "Class" else "def") or form
            raise InputError(
                f"{noun} '{reference}': name the {form.lower()} too, as in {reference}:{example}, "
                f"or give one of the installed names: {', '.join([*self.built_in, *registered])}."
            )
        if reference not in registered:
            raise InputError(
                f"unknown {noun} '{reference}'. "
                f"{suggest(reference, [*self.built_in, *registered])} "
                f"Name your own as file.py:{form} or package.module:{form}."
            )
        target, *rivals = sorted(registered[reference])
        if rivals:
            raise InputError(
                f"several installed packages register the {noun} '{reference}'. "
                f"Name one in full: {', '.join([target, *rivals])}."
            )
        return target

    def check_params(
        self, label: str, found: Callable[..., object], params: Iterable[str], *, skip: int = 0
    ) -> None:
        """Refuse a parameter that `found` does not take after its first `skip`."""
        if not params:
            return
        accepted = dict(list(inspect.signature(found).parameters.items())[skip:])
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
            return
        for key in params:
            if key not in accepted:
                advice = suggest(key, accepted) if accepted else "It takes none: remove params."
                raise InputError(f"{self.noun} '{label}' has no parameter '{key}'. {advice}")


def pin(targets: Mapping[tuple[str, str], str], files: Mapping[Path, bytes]) -> None:
    """Make references, by their group, and files mean here what they meant in another process."""
    _pinned_targets.update(targets)
    _pinned_files.update(files)


def anchored(reference: str, folder: Path) -> str:
    """Make the path in "file.py:name" absolute."""
    return with_path(reference, partial(locate, folder=folder))


def with_path(reference: str, change: Callable[[str], str]) -> str:
    """Change the path in "file.py:name". Other references are returned as they are."""
    place, _, name = reference.rpartition(":")
    return f"{change(place)}:{name}" if is_file(place) else reference


def is_file(place: str) -> bool:
    return place.lower().endswith(".py")


def source_of(content: bytes, path: Path) -> str | bytes:
    """Python honours a declared code page by itself, but not the UTF-16 of PowerShell."""
    return decode(content, path).text if b"\0" in content else content


@lru_cache(maxsize=4)
def _registered(group: str, stamps: object) -> Mapping[str, set[str]]:
    """Read every package's entry points, which is slow. Installing one changes the `stamps`."""
    registered: dict[str, set[str]] = {}
    for entry in sorted(entry_points(group=group), key=lambda entry: entry.name):
        registered.setdefault(entry.name, set()).add(re.sub(r"\s|\[.*", "", entry.value))
    return registered


def _stamp(folder: str) -> object:
    try:
        status = os.stat(folder or ".")  # noqa: PTH116
    except (OSError, ValueError):
        return None
    return folder, status.st_ino, status.st_mtime_ns


def _last_defined(path: Path, keyword: str) -> str:
    """Return a name that a file seems to define, without running it."""
    try:
        source = path.read_text(encoding="utf-8", errors="replace")
    except (OSError, ValueError):
        return ""
    return str(["", *re.findall(rf"(?m)^{keyword} +([^\W_]\w*)", source)][-1])


def _run_file(path: Path) -> ModuleType:
    """Import a file under a name of its own: once, and again only after it has been edited."""
    source = _pinned_files[path] if path in _pinned_files else read_bytes(path)
    name = f"_marketsim_plugin_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # so that it can import its neighbours
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source_of(source, path), path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
