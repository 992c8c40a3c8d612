"""Reads --config."""

import re
import tomllib
from typing import Any

from hovm._support import read_text, refuse_unknown

MAX_BYTES = 1_000_000


def read_config(path: str, known: list[str]) -> dict[str, Any]:
    """The file's settings under their keyword names; the values are checked with the flags'."""
    text = read_text(path, MAX_BYTES).rstrip("\x1a")
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = f": {text.split(chr(10))[int(place[1]) - 1][:80]!r}" if place else ""
        raise ValueError(f"{path} is not valid TOML: {error}{line}") from None
    settings: dict[str, Any] = {}
    for key, value in table.items():
        name = key.strip().lower().lstrip("-").replace("-", "_")
        if isinstance(value, dict) and name not in ("terms", "columns", "where", "constants"):
            raise ValueError(f"{path}: remove the heading [{key}]; settings stand at the top level")
        refuse_unknown([name], known, f"key in {path}:")
        if name in settings:
            raise ValueError(f"{path} sets {name} twice")
        if "\ufffd" in str(value):
            raise ValueError(f"{path}: {name} is not readable text; save the file as UTF-8")
        settings[name] = value
    return settings
