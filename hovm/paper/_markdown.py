"""Tables and lists of the generated page."""

import re
from collections.abc import Iterable, Mapping

_SUBSCRIPT = re.compile(r"(?<![\w`])([Gχτηvt])_(min|max|a|c|eq|sample)\b")


def with_subscripts(text: str) -> str:
    return _SUBSCRIPT.sub(r"\1<sub>\2</sub>", text)


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    """Nothing, if there are no rows."""
    names, body = header.split(";"), list(rows)
    lines = [names, ["---"] * len(names), *body] if body else []
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def listed(items: Iterable[object]) -> str:
    return ", ".join(f"{i:g}" if isinstance(i, float) else str(i) for i in items) or "none"


def numbers(named: Mapping[str, object]) -> str:
    return table("quantity;value", named.items())
