"""Reads a user's text files, however they were saved."""

import codecs
import math
from pathlib import Path

from hovm._support._files import PathLike


def require_file(path: PathLike, max_bytes: float = math.inf) -> None:
    if not Path(path).is_file():
        raise ValueError(f"there is no file {path}")
    size = Path(path).stat().st_size
    if size > max_bytes:
        raise ValueError(f"{path} holds {size:,} bytes; the limit is {max_bytes:,}")


def encoding_of(beginning: bytes) -> str:
    """The Unicode encoding that a file's first bytes show."""
    if beginning.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if beginning.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in beginning[:64]:
        # UTF-16 without a mark. An ASCII letter's zero byte is its second in little-endian order.
        return "utf-16-le" if beginning.index(0) % 2 else "utf-16-be"
    return "utf-8"


def read_text(path: PathLike, max_bytes: float, first_bytes: int = -1) -> str:
    """A user's text file, in any Unicode encoding, with every line ending as a newline.

    Bytes of a legacy code page become U+FFFD: all that hovm interprets is ASCII.
    """
    require_file(path, max_bytes)
    with open(path, "rb") as file:
        data = file.read(first_bytes)
    text = data.decode(encoding_of(data), errors="replace").lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n")
