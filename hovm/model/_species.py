"""Species and their affinities: their text, and what they mean for each particle."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from typing import Any

from hovm._support import refuse_unknown, short
from hovm.model._values import MAX_LENGTH, Parameter

MOST_SPECIES = 8
_TRAITS = {
    "share": Parameter("a species' share", "real", None, "", 1e-9, 1),
    "speed": Parameter("a species' speed", "real", None, "", 0, MAX_LENGTH),
    "eta": Parameter("a species' eta", "real", None, ""),
    "chirality": Parameter("a species' chirality", "real", None, "", -1e6, 1e6),
}
_AFFINITY = Parameter("an affinity", "real", None, "", -1e6, 1e6)
_SPECIES_FORM = (
    'dicts such as ({"share": 0.5}, {"share": 0.5, "speed": 0.1}), '
    "or text such as 'share=0.5;share=0.5,speed=0.1'"
)


@dataclass(frozen=True)
class Species:
    """One species, resolved. Its particles have the ids from the last one's `end` to its own."""

    end: int
    speed: float
    chirality: float
    eta: float | None  # None follows the common value, which may change during a run
    affinity: tuple[float, ...]


def _value(parameter: Parameter, given: Any) -> float:
    if (
        value := parameter.parse(given) if isinstance(given, str) else parameter.check(given)
    ) is None:
        raise parameter.refusal(given)
    return value


def _rows(text: str) -> list[list[str]]:
    return [row.split(",") for row in re.split(r"[;/]", text) if row.strip()]


def _traits(given: Any) -> list[dict[str, float]]:
    try:
        if isinstance(given, str):
            given = [dict(cell.split("=") for cell in row) for row in _rows(given)]
        entries = [{name.strip(): value for name, value in entry.items()} for entry in given]
    except (AttributeError, TypeError, ValueError):
        raise ValueError(f"species must be {_SPECIES_FORM}, not {given!r:.60}") from None
    if not 1 <= len(entries) <= MOST_SPECIES:
        raise ValueError(f"species has 1 to {MOST_SPECIES} entries, not {len(entries)}")
    for entry in entries:
        refuse_unknown(entry, _TRAITS, "trait of a species:")
        if "share" not in entry:
            raise ValueError("each species needs its share of the particles")
    traits = [{k: _value(p, e[k]) for k, p in _TRAITS.items() if k in e} for e in entries]
    if not math.isclose(total := sum(entry["share"] for entry in traits), 1, abs_tol=0.011):
        raise ValueError(f"the shares of the species must add up to 1, not {total:g}")
    return traits


def species_text(given: Any) -> str:
    return ";".join(",".join(f"{k}={short(v)}" for k, v in e.items()) for e in _traits(given))


def is_one_species_list(given: Any) -> bool:
    return isinstance(given, list | tuple) and any(isinstance(entry, Mapping) for entry in given)


def _matrix(given: Any) -> list[tuple[float, ...]]:
    try:
        rows = _rows(given) if isinstance(given, str) else [list(row) for row in given]
    except TypeError:
        rows = []
    if not rows or any(len(row) != len(rows) for row in rows):
        raise ValueError(
            "affinity must be a square matrix such as ((1, -1), (-1, 1)), or text such as "
            f"'1,-1;-1,1', not {given!r:.60}"
        )
    return [tuple(_value(_AFFINITY, cell) for cell in row) for row in rows]


def affinity_text(given: Any) -> str:
    return ";".join(",".join(map(short, row)) for row in _matrix(given))


def is_one_matrix(given: Any) -> bool:
    try:
        if isinstance(cell := given[0][0], str):  # a range, unless the row is a matrix's text
            return not isinstance(given[0], str)
        return math.isfinite(cell)
    except (LookupError, TypeError):
        return False


def overridden(species: str) -> set[str]:
    return set.intersection(*map(set, _traits(species))) - {"share"}


def without_effect(name: str) -> str:
    return f"{name} has no effect, since every species has its own {name}"


@lru_cache(1024)
def kinds(model: Any) -> list[Species]:
    traits = _traits(model.species or "share=1")
    matrix = _matrix(model.affinity) if model.affinity else [()] * len(traits)
    if len(matrix) != len(traits):
        raise ValueError(f"affinity has {len(matrix)} rows, and there are {len(traits)} species")
    shares = list(accumulate(entry["share"] for entry in traits))
    ends = [round(model.n * share / shares[-1]) for share in shares]
    if len({0, *ends}) <= len(ends):
        raise ValueError(f"n = {model.n} is too few to give every species a particle")
    return [
        Species(
            end,
            own.get("speed", model.speed),
            own.get("chirality", model.chirality),
            own.get("eta"),
            row,
        )
        for end, own, row in zip(ends, traits, matrix, strict=True)
    ]
