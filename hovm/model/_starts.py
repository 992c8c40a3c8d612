"""The names of starts. `resolve` takes only the plain ones, which need no function."""

from collections.abc import Iterable
from dataclasses import replace

from hovm.model._model import Model

PLAIN_STARTS = ("random", "ordered")  # the core makes these itself


def with_start(model: Model, name: str) -> Model:
    """The model with a start of any name. Whoever runs it must have that start."""
    if not (isinstance(name, str) and name):
        raise ValueError(f"start must be a name, not {name!r:.60}")
    if name == model.start:
        return model
    return replace(model, start=name)


def pair_among(starts: Iterable[str]) -> tuple[str, ...]:
    """The two to compare: the only two, with plain ones first, or else random and ordered."""
    names = list(dict.fromkeys(starts))
    if len(names) != 2:
        return PLAIN_STARTS
    plain = [name for name in PLAIN_STARTS if name in names]
    return (*plain, *(name for name in names if name not in plain))


def starts_in_columns(columns: Iterable[str]) -> tuple[str, ...]:
    """The two starts of a steady summary: each has its order_NAME, chi_NAME and binder_NAME."""
    names = [column for column in columns if isinstance(column, str)]
    starts = []
    for column in names:
        start = column.removeprefix("order_")
        partners = {f"order_{start}_err", f"chi_{start}", f"binder_{start}"}
        if start != column and partners.issubset(names):
            starts.append(start)
    return tuple(starts[:2]) or PLAIN_STARTS
