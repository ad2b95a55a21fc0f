"""The one place where a user's file is found and becomes text."""

import codecs
from os import PathLike
from pathlib import Path

from ._errors import InputError

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY = (b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


def locate(path: str | PathLike[str], folder: Path) -> str:
    """Return a user's path as an absolute one, taking it from `folder` if it is relative."""
    try:
        return str((folder / Path(path).expanduser()).resolve())
    except (OSError, RuntimeError, ValueError):
        return str(path)  # no file has such a name, which whoever opens it will report


def read_bytes(path: Path) -> bytes:
    """Return a file's content, or say why it cannot be read."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of a readable file.") from None


def decode(content: bytes, path: Path) -> str:
    """Return text with Unix line ends from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    if not content.startswith(_BINARY):
        for encoding in _encodings(content):
            try:
                text = content.decode(encoding)
            except UnicodeDecodeError:
                continue
            text = text.replace("\ufeff", "").rstrip("\x00\x1a")
            if "\x00" not in text:
                return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(
        f"{path} is not a text file in a known encoding. Save it as UTF-8 text: "
        "CSV for data, TOML for a scenario."
    )


def _encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    # Unmarked UTF-16 gives itself away by the zero byte beside each ASCII character.
    head = content[:200]
    if head.count(0) > len(head) // 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252", "latin-1"]
