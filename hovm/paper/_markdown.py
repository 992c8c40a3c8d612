"""Tables, lists and paragraphs of the generated page."""

import textwrap
from collections.abc import Iterable

_WIDTH = 100


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    names = header.split(";")
    return "\n".join(
        f"| {' | '.join(map(str, row))} |" for row in [names, ["---"] * len(names), *rows]
    )


def listed(items: Iterable[object], nothing: str = "none") -> str:
    *others, last = [f"{i:g}" if isinstance(i, float) else str(i) for i in items] or [nothing]
    return f"{', '.join(others)} and {last}" if others else last


def paragraph(*sentences: str) -> str:
    text = " ".join(filter(None, sentences))
    # A line that began with "1.5" or "-" could be read as a list, so numbers stay with a word.
    wrapped = textwrap.fill(text.replace("= ", "=\0"), _WIDTH, break_on_hyphens=False)
    return wrapped.replace("\0", " ")
