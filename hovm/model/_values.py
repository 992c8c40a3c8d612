"""Parameter: how one keyword's values are checked, parsed from text, and listed in a study."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from numbers import Integral, Real
from typing import Any, Literal

from hovm._support import nearest_decimal
from hovm.model._ranges import MAX_POINTS, expand_inner_ranges, expand_range, refuse_too_many

MAX_LENGTH = 1e12
MIN_LENGTH = 1e-12
_LARGEST_FLOAT = 1.7e308

Keywords = dict[str, Any]  # parameters' values, by their names
# A "text" parameter has a structure, such as a matrix, and is kept as one spelling of it.
ValueType = Literal["count", "real", "choice", "box", "switch", "text", "names"]
_NOUNS = {
    "count": "a whole number",
    "real": "a finite number",
    "box": "a side, or two or three sides, each",
}


@dataclass(frozen=True)
class Parameter:
    """One keyword, with the values that it allows.

    Attributes:
        name: What messages call it.
        kind: The type of its values.
        default: Its value where it is not given.
        help: What it means, for `--help` and the docstrings.
        low: The least number that it allows.
        high: The greatest number that it allows.
        choices: The words that a "choice" allows.
        absent: What stands for None in tables, since grouping drops nulls.
        to_text: For "text": checks a value, and gives its one spelling.
        is_one_value: For "text": whether a list is one value, and not several for a study.
        expand: For "text": the values for a study that one value stands for. Without it, they are
            those of the ranges within the value.
    """

    name: str
    kind: ValueType
    default: Any
    help: str
    low: float = 0
    high: float = math.inf
    choices: tuple[str, ...] = ()
    absent: Any = None
    to_text: Callable[[Any], Any] = str
    is_one_value: Callable[[Any], bool] = lambda _: False
    expand: Callable[[Any], list[Any]] | None = None

    @property
    def allowed(self) -> str:
        """The allowed values, in words that follow "it must be"."""
        if self.kind == "choice":
            return "one of " + ", ".join(map(repr, self.choices))
        if self.kind == "switch":
            return "true or false"
        if self.kind == "text":
            return "a value or its text"
        if self.kind == "names":
            return "a list"
        if math.isinf(self.high):
            return f"{_NOUNS[self.kind]} of at least {self.low:g}"
        return f"{_NOUNS[self.kind]} from {self.low:g} to {self.high:g}"

    def refusal(self, value: Any) -> ValueError:
        return ValueError(f"{self.name} must be {self.allowed}, not {value!r:.60}")

    def check(self, value: Any) -> Any:
        """The value as a plain int, float, str, bool or tuple of sides; None gives the default."""
        if value is None or (isinstance(value, Real | str) and value == self.absent):
            return self.default
        if self.kind == "count":
            return self._check_count(value)
        if self.kind == "real":
            return self._check_real(value)
        if self.kind == "box":
            return self._check_box(value)
        if self.kind == "names":
            return tuple(as_list(value))
        if self.kind == "text":
            if isinstance(value, str):
                # hovm's CSV files put an apostrophe before text that looks like a formula.
                value = value.removeprefix("'")
            return self.to_text(value)
        return self._check_choice(value)

    def _check_choice(self, value: Any) -> str | bool:
        """The option that equals the value, which turns 1 or NumPy's True into Python's."""
        if not is_collection(value):
            for option in self.choices or (False, True):
                if option == value:
                    return option
        raise self.refusal(value)

    def _check_box(self, value: Any) -> tuple[float, ...]:
        sides = as_list(value)
        if not 1 <= len(sides) <= 3 or not all(map(self._in_range, sides)):
            raise self.refusal(value)
        return tuple(float(_widened(side)) for side in sides)

    def _check_real(self, value: Any) -> float:
        value = _widened(value)
        if isinstance(value, float) and not self._in_range(value):
            value = nearest_decimal(value)  # 1.0000000000000002 passes where the limit is 1
        if not self._in_range(value):
            raise self.refusal(value)
        return float(value) + 0.0  # no negative zero

    def _check_count(self, value: Any) -> int:
        """An integer, or a float that surely stands for one, such as 1e4."""
        if not self._in_range(value):
            raise self.refusal(value)
        if isinstance(value, Integral):
            return int(value)
        exact_below = 2**24 if _is_narrow(value) else 2**53
        if value >= exact_below:
            raise ValueError(
                f"{self.name} {value!r} is a float too large to be exact: give it as an integer. "
                f"A table's row turns its integers into floats; table[{self.name!r}] keeps them"
            )
        whole = round(value)
        if not math.isclose(value, whole, rel_tol=1e-14):
            raise self.refusal(value)
        return whole

    def _in_range(self, value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, Real):
            return False
        return bool(self.low <= value <= min(self.high, _LARGEST_FLOAT))  # type: ignore[operator]

    def parse(self, text: str) -> Any:
        """One checked value from the way people type it: `1e4`, `40x10`, `Figures`."""
        word = text.strip().lower()
        if self.kind == "names":
            return self.check(text)
        if self.kind == "choice":
            return self.check(word)
        if self.kind == "switch":
            if word not in ("true", "false"):
                raise self.refusal(text)
            return word == "true"
        if word == "none" and self.default is None:
            return None
        if self.kind == "text":
            if self.expand:  # those that have it hold names from code, which keep their case
                return self.check(text)
            return self.check(word)
        if self.kind == "box" and "x" in word:
            return self.check([self._parse_number(side) for side in word.split("x")])
        return self.check(self._parse_number(word))

    def _parse_number(self, text: str) -> int | float:
        try:
            return int(text)
        except ValueError:
            pass
        try:
            return float(text)
        except ValueError:
            raise self.refusal(text) from None

    def required_number(self, given: Any) -> float:
        """A checked number, from a number or its text. None is refused."""
        number = self.parse(given) if isinstance(given, str) else self.check(given)
        if number is None:
            raise self.refusal(given)
        return number

    def values(self, given: Any) -> list[Any]:
        """The distinct checked values that a study takes, without rounding errors.

        `given` is one value, several, or `first:last:step`. Such a range may also stand for a
        number within a compound value, as in the box `10:40:10x5`.
        """
        items = list(islice(self._items(given), 100 * MAX_POINTS))  # an iterator may be endless
        distinct: dict[Any, None] = {}  # a set that keeps its order
        for item in _with_exact_zeros(items):
            distinct.update(dict.fromkeys(self._values_of_item(item)))
            refuse_too_many(self.name, len(distinct))
        if not distinct:
            raise ValueError(f"{self.name} is empty: give at least one value")
        return list(distinct)

    def _items(self, given: Any) -> Iterable[Any]:
        """Each thing that was given, unchecked, with the ranges within compound values expanded."""
        is_one_box = self.kind == "box" and isinstance(given, tuple)
        if not is_collection(given) or is_one_box or self.is_one_value(given):
            given = [given]
        for item in given:
            if self.expand:
                yield from self.expand(item)
            elif self.kind in ("box", "text"):
                yield from expand_inner_ranges(self.name, item)
            else:
                yield item

    def _values_of_item(self, item: Any) -> list[Any]:
        if not isinstance(item, str):
            return [_as_nearest_decimals(self.check(item))]
        if ":" in item and self.kind not in ("choice", "text"):
            return [self.check(number) for number in expand_range(self.name, item)]
        return [self.parse(item)]


def is_collection(value: Any) -> bool:
    """Whether it holds several values. Text, a dict and an array without axes are each one."""
    if isinstance(value, str | bytes | Mapping):
        return False
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0


def as_list(value: Any) -> list[Any]:
    """The items of a collection, or else the value alone."""
    if is_collection(value):
        return list(value)
    return [value]


def sides_in(box: tuple[float, ...], dim: int) -> tuple[float, ...]:
    """A checked box, with one side standing for a square or a cube."""
    if len(box) == 1:
        return box * dim
    if len(box) != dim:
        raise ValueError(f"box has {len(box)} sides, and the flock has {dim} dimensions")
    return box


def _is_narrow(value: Any) -> bool:
    """Whether it is a NumPy number of fewer than 64 bits."""
    return getattr(value, "itemsize", 8) < 8


def _widened(value: Any) -> Any:
    """A float32 as the decimal that it stands for: 1.6, not 1.600000023841858. Others stay."""
    if not _is_narrow(value) or not isinstance(value, Real) or isinstance(value, Integral):
        return value
    decimal = nearest_decimal(float(value))
    if decimal != float(value):
        return decimal
    return float(str(value))  # no short decimal is near, so take the digits that it prints


def _as_nearest_decimals(value: Any) -> Any:
    """A checked number or box without its rounding errors. Other values stay."""
    if isinstance(value, tuple):
        return tuple(map(nearest_decimal, value))
    if isinstance(value, float):
        return nearest_decimal(value)
    return value


def _with_exact_zeros(items: list[Any]) -> list[Any]:
    """The list with 0 for a float such as the 5.6e-17 that np.arange(-0.3, 0.3, 0.1) holds.

    Only the size of the other values shows that it is a rounding error, so it takes three or more.
    """
    scale = max((abs(item) for item in items if isinstance(item, float)), default=0)
    if len(items) <= 2 or not math.isfinite(scale):
        return items
    cleaned = []
    for item in items:
        if isinstance(item, float) and abs(item) < 2e-15 * scale:
            cleaned.append(0.0)
        else:
            cleaned.append(item)
    return cleaned
