"""A folder with a file for each finished task. A file is there whole, or not at all."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

SEAL_BYTES = 32
DONE, PARTIAL = ".done", ".partial"


class Store:
    """Each file ends in a hash of its study, its name and its content.

    So none is trusted that was cut short, changed or brought from elsewhere, and a power cut costs
    some repeated work where waiting for the disk would slow every task.
    """

    def __init__(self, folder: Path, study: str = "") -> None:
        self._folder, self._study = folder, study

    def path(self, name: str) -> Path:
        return self._folder / f"{name}{DONE}"

    def has(self, name: str) -> bool:
        """Whether a task's file is there and intact."""
        seal = self._seal(name)
        try:
            with self.path(name).open("rb") as file:
                left = self.path(name).stat().st_size - SEAL_BYTES
                while left > 0 and (block := file.read(min(left, 2**20))):
                    seal.update(block)
                    left -= len(block)
                return file.read() == seal.digest()
        except FileNotFoundError:
            return False

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Give the path for a task to write to. The file is sealed and named as the block ends."""
        partial = self.path(name).with_suffix(PARTIAL)
        try:
            yield partial
            with partial.open("rb+") as file:
                file.write(hashlib.file_digest(file, lambda: self._seal(name)).digest())
            partial.replace(self.path(name))
        finally:
            partial.unlink(missing_ok=True)

    def _seal(self, name: str) -> "hashlib._Hash":
        return hashlib.sha256(f"{self._study}/{name}/".encode())
