"""Many-body rules: their text, and their expansion into power sums."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from numbers import Real
from typing import Any

from hovm._support import short

MOST_NEIGHBOURS = 4
HIGHEST_HARMONIC = 8
_FORM = "a dict such as {(2, -1): 1.0}, or text such as '2,-1:1' or '1,1:0.5;1,-1:0.5'"
Monomial = tuple[int, tuple[int, ...], float]  # neighbours, the harmonic of each factor, weight


def _pairs(given: Any) -> Iterator[tuple[tuple[Any, ...], Any]]:
    if isinstance(given, str):
        given = [term.split(":") for term in re.split(r"[;/]", given) if term.strip()]
    elif not isinstance(given, Mapping):
        raise TypeError
    for key, weight in given.items() if isinstance(given, Mapping) else given:
        words = key.strip(" ()").rstrip(",").split(",") if isinstance(key, str) else key
        yield tuple(map(float, [words] if isinstance(words, Real) else words)), float(weight)


def _parse(given: Any) -> dict[tuple[int, ...], float]:
    try:
        pairs = list(_pairs(given))
    except (TypeError, ValueError):
        raise ValueError(f"terms must be {_FORM}, not {given!r:.60}") from None
    terms: dict[tuple[int, ...], float] = defaultdict(float)
    for harmonics, weight in pairs:
        if not 1 <= len(harmonics) <= MOST_NEIGHBOURS:
            raise ValueError(f"a term has 1 to {MOST_NEIGHBOURS} neighbours, not {len(harmonics)}")
        for a in harmonics:
            if not (abs(a) <= HIGHEST_HARMONIC and a == int(a)):
                raise ValueError(
                    f"a term's harmonics are whole numbers from -{HIGHEST_HARMONIC} to "
                    f"{HIGHEST_HARMONIC}, not {a:g}"
                )
        if not abs(weight) <= 1e6:
            raise ValueError(f"a term's weight is a number from -1e6 to 1e6, not {weight:g}")
        terms[tuple(sorted(map(int, harmonics), reverse=True))] += weight  # order does not matter
    if not terms:
        raise ValueError(f"terms is empty: it must be {_FORM}")
    return dict(sorted(terms.items(), reverse=True))


def terms_text(given: Any) -> str:
    """One spelling for each rule."""
    return ";".join(f"{','.join(map(str, k))}:{short(w)}" for k, w in _parse(given).items())


def _partitions(items: tuple[int, ...]) -> Iterator[list[tuple[int, ...]]]:
    if not items:
        yield []
        return
    for rest in _partitions(items[1:]):
        yield [items[:1], *rest]
        for k, block in enumerate(rest):
            yield [*rest[:k], (items[0], *block), *rest[k + 1 :]]


@cache
def monomials(text: str) -> list[Monomial]:
    """A sum over distinct neighbours is, by inclusion and exclusion, a sum over the ways to let
    them coincide: a block of s gives one power sum, with the factor (-1)^(s - 1) (s - 1)!."""
    weights: dict[tuple[int, tuple[int, ...]], float] = defaultdict(float)
    for harmonics, weight in _parse(text).items():
        for blocks in _partitions(harmonics):
            factor = math.prod((-1) ** (len(b) - 1) * math.factorial(len(b) - 1) for b in blocks)
            weights[len(harmonics), tuple(sorted(map(sum, blocks)))] += factor * weight
    return [(*key, weight) for key, weight in sorted(weights.items())]
