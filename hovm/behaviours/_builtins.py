"""Calls of Python's built-in functions with keywords, which Numba lacks."""

from typing import Any

from numba.extending import register_jitable


@register_jitable
def _min_by_key(items: Any, key: Any) -> Any:
    candidates = list(items)
    if len(candidates) == 0:
        raise ValueError("min() of nothing")
    best = candidates[0]
    least = key(best)
    for candidate in candidates[1:]:
        value = key(candidate)
        if value < least:  # of equals the first stays, as in Python
            best = candidate
            least = value
    return best


@register_jitable
def _max_by_key(items: Any, key: Any) -> Any:
    candidates = list(items)
    if len(candidates) == 0:
        raise ValueError("max() of nothing")
    best = candidates[0]
    greatest = key(best)
    for candidate in candidates[1:]:
        value = key(candidate)
        if value > greatest:
            best = candidate
            greatest = value
    return best


def without_keywords(function: Any, positional_count: int, keywords: list[str]) -> Any:
    """The function that does the same, if it is given the keywords' values by position; or None."""
    if positional_count != 1:
        return None
    if function is min and keywords == ["key"]:
        return _min_by_key
    if function is max and keywords == ["key"]:
        return _max_by_key
    if function is round and keywords == ["ndigits"]:
        return round
    return None
