"""Species and their affinities: their text, and what they mean for each particle."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any

from hovm._support import refuse_unknown, short
from hovm.model._values import MAX_LENGTH, Keywords, Parameter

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
_Traits = dict[str, float]  # those of _TRAITS that were given for one species


@dataclass(frozen=True)
class Species:
    """One species, resolved. Its particles' ids go from the previous species' `end` up to `end`."""

    end: int
    speed: float
    chirality: float
    eta: float | None  # None follows the common value, which may change during a run
    affinity: tuple[float, ...]  # the weight that it gives to the headings of each species


def _split_rows(text: str) -> list[list[str]]:
    """`a,b;c,d` or `a,b/c,d` gives [["a", "b"], ["c", "d"]]."""
    return [row.split(",") for row in re.split(r"[;/]", text) if row.strip()]


def _unchecked_traits(given: Any) -> list[Keywords]:
    """A dict for each species, from dicts or from text."""
    entries = []
    try:
        if isinstance(given, str):
            given = [_split_assignments(row) for row in _split_rows(given)]
        for entry in given:
            entries.append({name.strip(): value for name, value in entry.items()})
    except (AttributeError, TypeError, ValueError):
        raise ValueError(f"species must be {_SPECIES_FORM}, not {given!r:.60}") from None
    return entries


def _split_assignments(cells: list[str]) -> dict[str, str]:
    """["share=0.5", "eta=2"] gives {"share": "0.5", "eta": "2"}."""
    return dict(cell.split("=") for cell in cells)


def _checked_traits(given: Any) -> list[_Traits]:
    """Each species' traits, in the order of _TRAITS."""
    entries = _unchecked_traits(given)
    if not 1 <= len(entries) <= MOST_SPECIES:
        raise ValueError(f"species has 1 to {MOST_SPECIES} entries, not {len(entries)}")
    for entry in entries:
        refuse_unknown(entry, _TRAITS, "trait of a species:")
        if "share" not in entry:
            raise ValueError("each species needs its share of the particles")
    all_traits = []
    for entry in entries:
        traits = {}
        for name, parameter in _TRAITS.items():
            if name in entry:
                traits[name] = parameter.required_number(entry[name])
        all_traits.append(traits)
    total = sum(traits["share"] for traits in all_traits)
    if not math.isclose(total, 1, abs_tol=0.011):  # three shares of 0.33 pass
        raise ValueError(f"the shares of the species must add up to 1, not {total:g}")
    return all_traits


def species_text(given: Any) -> str:
    """The one spelling of the species, such as `share=0.5;share=0.5,eta=2`."""
    rows = []
    for traits in _checked_traits(given):
        rows.append(",".join(f"{name}={short(value)}" for name, value in traits.items()))
    return ";".join(rows)


def is_one_species_list(given: Any) -> bool:
    """Whether a list holds the species of one model, and not several values for a study."""
    return isinstance(given, list | tuple) and any(isinstance(entry, Mapping) for entry in given)


def _checked_affinity(given: Any) -> list[tuple[float, ...]]:
    """The rows of the square matrix, from rows or from text."""
    try:
        rows = _split_rows(given) if isinstance(given, str) else [list(row) for row in given]
    except TypeError:
        rows = []
    if not rows or any(len(row) != len(rows) for row in rows):
        raise ValueError(
            "affinity must be a square matrix such as ((1, -1), (-1, 1)), or text such as "
            f"'1,-1;-1,1', not {given!r:.60}"
        )
    return [tuple(map(_AFFINITY.required_number, row)) for row in rows]


def affinity_text(given: Any) -> str:
    """The one spelling of the matrix, such as `1,-1;-1,1`."""
    rows = [",".join(map(short, row)) for row in _checked_affinity(given)]
    return ";".join(rows)


def is_one_matrix(given: Any) -> bool:
    """Whether a list holds the rows of one matrix, and not several matrices for a study."""
    try:
        first_row = given[0]
        if isinstance(first_row, str):  # the text of a whole matrix
            return False
        first_cell = first_row[0]
        return isinstance(first_cell, str) or math.isfinite(first_cell)  # text is a range
    except (LookupError, TypeError):
        return False


def overridden(species: str) -> set[str]:
    """The model's parameters for which every species has a value."""
    names = set(_TRAITS) - {"share"}
    for traits in _checked_traits(species):
        names &= traits.keys()
    return names


def without_effect(name: str) -> str:
    return f"{name} has no effect, since every species has its own {name}"


@lru_cache(1024)
def resolved_species(model: Any) -> list[Species]:
    """A Model's species. Without any, all particles belong to one."""
    all_traits = _checked_traits(model.species or "share=1")
    count = len(all_traits)
    affinity: list[tuple[float, ...]] = [()] * count
    if model.affinity:
        affinity = _checked_affinity(model.affinity)
    if len(affinity) != count:
        raise ValueError(f"affinity has {len(affinity)} rows, and there are {count} species")

    cumulative_shares = list(accumulate(traits["share"] for traits in all_traits))
    total = cumulative_shares[-1]
    ends = [round(model.n * share / total) for share in cumulative_shares]
    if any(start == end for start, end in pairwise([0, *ends])):
        raise ValueError(f"n = {model.n} is too few to give every species a particle")
    return [
        Species(
            end=end,
            speed=traits.get("speed", model.speed),
            chirality=traits.get("chirality", model.chirality),
            eta=traits.get("eta"),
            affinity=row,
        )
        for end, traits, row in zip(ends, all_traits, affinity, strict=True)
    ]
