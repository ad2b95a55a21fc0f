"""What is installed, as far as it can change a result."""

import hashlib
import platform
from collections.abc import Iterable, Mapping
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path

_VERSIONED = ("marketsim", "numpy", "scipy", "highspy", "numba")


def installation(packages: Iterable[str]) -> dict[str, str]:
    """Return some versions, and a hash of the source of marketsim and of each other package."""
    found = {"Python": ".".join(platform.python_version_tuple()[:2])}
    found |= {name: _version(name) for name in _VERSIONED}
    for name in sorted({"marketsim", "marketsim.agents", *packages}):
        found[f"the code of {name}"] = _source_hash(name)
    return found


def differences(ours: Mapping[str, str], theirs: Mapping[str, str]) -> list[str]:
    """Return the keys whose values differ."""
    return [key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key)]


def _version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:
        return "missing"


def _source_hash(package: str) -> str:
    if (spec := find_spec(package)) is None:
        return "missing"
    paths = [Path(spec.origin)] if spec.origin and spec.has_location else []
    for folder in map(Path, spec.submodule_search_locations or ()):
        # A checkout keeps these two beside marketsim, and a wheel puts them inside.
        apart = ("agents", "scenarios") if package == "marketsim" else ()
        paths += [
            path for path in folder.rglob("*.py") if path.relative_to(folder).parts[0] not in apart
        ]
    texts = (path.read_bytes().replace(b"\r\n", b"\n") for path in paths if path.is_file())
    digests = sorted(hashlib.sha256(text).digest() for text in texts)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:12]
