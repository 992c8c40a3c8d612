"""Reads --config."""

import re
import tomllib

from hovm._support import read_text, refuse_unknown
from hovm.cli._commands import Options

MAX_BYTES = 1_000_000
_END_OF_FILE = "\x1a"  # some old editors append it
_UNDECODABLE = "\ufffd"  # stands for bytes that were no text
_MAY_BE_TABLES = ("terms", "columns", "where", "constants", "at", "ramp")


def _read_toml(path: str) -> Options:
    """The file's contents. If it is not TOML, the error quotes the line at fault."""
    text = read_text(path, MAX_BYTES).rstrip(_END_OF_FILE)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        message = f"{path} is not valid TOML: {error}"
        line_number = re.search(r"line (\d+)", str(error))
        if line_number:
            line = text.split("\n")[int(line_number[1]) - 1]
            message += f": {line[:80]!r}"
        raise ValueError(message) from None


def read_config(path: str, known: list[str]) -> Options:
    """The file's settings under their keyword names; the values are checked with the flags'."""
    settings: Options = {}
    for key, value in _read_toml(path).items():
        name = key.strip().lower().lstrip("-").replace("-", "_")
        if isinstance(value, dict) and name not in _MAY_BE_TABLES:
            raise ValueError(f"{path}: remove the heading [{key}]; settings stand at the top level")
        refuse_unknown([name], known, f"key in {path}:")
        if name in settings:
            raise ValueError(f"{path} sets {name} twice")
        if _UNDECODABLE in str(value):
            raise ValueError(f"{path}: {name} is not readable text; save the file as UTF-8")
        settings[name] = value
    return settings
