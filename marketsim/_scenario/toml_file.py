"""A scenario file as raw tables, however it was saved."""

import re
import tomllib
from pathlib import Path
from typing import Any

from marketsim._api.errors import InputError
from marketsim._base.text import decode, plain_key, read_bytes
from marketsim._data.settings import Origin


def read_toml(path: Path, name: str) -> tuple[dict[str, Any], Origin]:
    """Return the tables of a file that errors call `name`."""
    text, guessed = decode(read_bytes(path), path)
    # A code page cannot be told from its bytes. Western words have an accent here and there;
    # a run of them is another script.
    doubtful = re.findall(r"(?m)^[^#\n]*?[^\x00-\x7f].*", text) if guessed else []
    for line in doubtful:
        if re.search(r"[^\x00-\x7f]{3}", line):
            raise InputError(f"{name}: cannot tell the encoding of {line!r:.80}. Save it as UTF-8.")
    note = (
        f"{name} is not UTF-8 and is read as Windows-1252. If names look wrong, save it as UTF-8."
    )
    # The fence around an example is easily copied with it.
    text = re.sub(r"(?s)\A(\s*)```\w*( *\n.*\n)```\s*\Z", r"\1\2", text)
    return _plain_keys(_parse(text, name), name), Origin(name, (note,) if doubtful else ())


def _plain_keys(value: Any, name: str) -> Any:
    """Read Max-Power as max_power. The keys in `params` and in `agent` are the user's own."""
    if isinstance(value, list):
        return [_plain_keys(each, name) for each in value]
    if not isinstance(value, dict):
        return value
    table: dict[str, Any] = {}
    for typed, each in value.items():
        if (key := plain_key(typed)) in table:
            raise InputError(f"{name}: the key {key} is given twice in one table. Keep one.")
        table[key] = each if key in ("params", "agent") else _plain_keys(each, name)
    return table


def _parse(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if "\u00a0" in text:  # pasted from a web page, and invisible to whoever has to mend it
            return _parse(text.replace("\u00a0", " "), name)
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else ""
        raise InputError(
            f"{name}: not valid TOML: {error}. Write key = value, with text in straight quotes, "
            f"decimal points in numbers and forward slashes in paths.\n  {line:.200}".rstrip()
        ) from None
