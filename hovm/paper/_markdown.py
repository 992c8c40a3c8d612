"""Tables and lists of the generated page."""

import re
from collections.abc import Iterable, Mapping, Sequence

_SUBSCRIPT = re.compile(r"(?<![\w`])([Gχτηvt])_(min|max|a|c|eq|sample)\b")


def with_subscripts(text: str) -> str:
    """Turn η_c, G_min and the like into HTML subscripts."""
    return _SUBSCRIPT.sub(r"\1<sub>\2</sub>", text)


def markdown_table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """A table in Markdown, or the empty string if there are no rows."""
    body = list(rows)
    if not body:
        return ""
    lines = []
    for cells in [header, ["---"] * len(header), *body]:
        lines.append("| " + " | ".join(map(str, cells)) + " |")
    return "\n".join(lines)


def listed(items: Iterable[object]) -> str:
    """The items with commas between them, or "none"."""
    texts = []
    for item in items:
        if isinstance(item, float):
            texts.append(f"{item:g}")
        else:
            texts.append(str(item))
    return ", ".join(texts) or "none"


def quantity_table(quantities: Mapping[str, object]) -> str:
    return markdown_table(["quantity", "value"], quantities.items())
