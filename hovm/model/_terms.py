"""Many-body rules: their text, and their expansion into power sums."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from numbers import Real
from typing import Any, NamedTuple

from hovm._support import short

MOST_NEIGHBOURS = 4
HIGHEST_HARMONIC = 8
_FORM = "a dict such as {(2, -1): 1.0}, or text such as '2,-1:1' or '1,1:0.5;1,-1:0.5'"


class Monomial(NamedTuple):
    """weight x the product of the power sums S_a = sum over neighbours j of exp(i a theta_j)."""

    neighbours: int  # how many distinct neighbours the term that it comes from has
    harmonics: tuple[int, ...]  # the a of each factor
    weight: float


def _unchecked_terms(given: Any) -> list[tuple[tuple[float, ...], float]]:
    """The harmonics and the weight of each term, from a dict or from text."""
    if isinstance(given, str):
        pairs: list[Any] = [term.split(":") for term in re.split(r"[;/]", given) if term.strip()]
    elif isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        raise TypeError
    return [(_harmonics_in(key), float(weight)) for key, weight in pairs]


def _harmonics_in(key: Any) -> tuple[float, ...]:
    """From a tuple, from one number, or from text such as `2,-1` or `(2,)`."""
    if isinstance(key, str):
        key = key.strip(" ()").rstrip(",").split(",")
    elif isinstance(key, Real):
        key = [key]
    return tuple(map(float, key))


def _checked_terms(given: Any) -> dict[tuple[int, ...], float]:
    """The weight for each set of harmonics. Both the terms and their harmonics descend."""
    try:
        pairs = _unchecked_terms(given)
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
    """The one spelling of the terms, such as `2,-1:1;1:0.5`."""
    texts = []
    for harmonics, weight in _checked_terms(given).items():
        key = ",".join(map(str, harmonics))
        texts.append(f"{key}:{short(weight)}")
    return ";".join(texts)


def _partitions(items: tuple[int, ...]) -> Iterator[list[tuple[int, ...]]]:
    """Every way to divide the items into blocks."""
    if not items:
        yield []
        return
    first = items[0]
    for blocks in _partitions(items[1:]):
        # The first item is a block by itself, or it joins one of the others.
        yield [(first,), *blocks]
        for k, block in enumerate(blocks):
            joined = blocks.copy()
            joined[k] = (first, *block)
            yield joined


@cache
def monomials(text: str) -> list[Monomial]:
    """The terms as products of power sums, by rising number of neighbours.

    A sum over distinct neighbours is, by inclusion and exclusion, a sum over the ways to let them
    coincide. A block of s that coincide gives one power sum, whose harmonic is the sum of theirs,
    with the factor (-1)^(s - 1) (s - 1)!.
    """
    weights: dict[tuple[int, tuple[int, ...]], float] = defaultdict(float)
    for harmonics, weight in _checked_terms(text).items():
        for blocks in _partitions(harmonics):
            factor = 1
            for block in blocks:
                factor *= (-1) ** (len(block) - 1) * math.factorial(len(block) - 1)
            block_harmonics = tuple(sorted(sum(block) for block in blocks))
            weights[len(harmonics), block_harmonics] += factor * weight
    return [
        Monomial(neighbours, harmonics, weight)
        for (neighbours, harmonics), weight in sorted(weights.items())
    ]
