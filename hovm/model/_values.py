"""Parameter: how one keyword's values are checked, parsed from text, and listed in a study."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice, product
from numbers import Integral, Real
from typing import Any, Literal

from hovm._support import nearest_decimal

MAX_POINTS = 100_000
MAX_LENGTH = 1e12
MIN_LENGTH = 1e-12
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# The last three numbers: a term's harmonic stands before the colon of its weight.
_INNER_RANGE = re.compile(rf"(?<![\d.+-])({NUMBER}:{NUMBER}:{NUMBER})(?![\d.:]|[eE][-+\d])")


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Literal["count", "real", "choice", "box", "switch", "text", "names"]
    default: Any
    help: str
    low: float = 0
    high: float = math.inf
    choices: tuple[str, ...] = ()
    absent: Any = None  # what stands for None in tables, since grouping drops nulls
    # A "text" parameter has a structure, and is kept as one spelling of it.
    spell: Callable[[Any], Any] = str
    is_one: Callable[[Any], bool] = lambda _: False  # is this list one value, not several?
    spread: Callable[[Any], list[Any]] | None = None  # the values within one, if not by ranges

    @property
    def allowed(self) -> str:
        if self.kind == "choice":
            return "one of " + ", ".join(map(repr, self.choices))
        if self.kind == "switch":
            return "true or false"
        if self.kind in ("text", "names"):
            return "a value or its text" if self.kind == "text" else "a list"
        noun = {
            "count": "a whole number",
            "real": "a finite number",
            "box": "a side, or two or three sides, each",
        }[self.kind]
        if math.isinf(self.high):
            return f"{noun} of at least {self.low:g}"
        return f"{noun} from {self.low:g} to {self.high:g}"

    def refusal(self, value: Any) -> ValueError:
        return ValueError(f"{self.name} must be {self.allowed}, not {value!r:.60}")

    def check(self, value: Any) -> Any:
        """The value as a plain int, float, str, bool or tuple of sides; None gives the default."""
        if value is None or (isinstance(value, Real | str) and value == self.absent):
            return self.default
        if self.kind == "text":
            # hovm's CSV files put an apostrophe before text that looks like a formula.
            return self.spell(value.removeprefix("'") if isinstance(value, str) else value)
        if self.kind == "names":
            return tuple(value) if is_collection(value) else (value,)
        if self.kind in ("choice", "switch"):
            options = self.choices or (False, True)
            if is_collection(value) or value not in options:
                raise self.refusal(value)
            return options[options.index(value)]
        if self.kind == "box":
            sides = list(value) if is_collection(value) else [value]
            if not 1 <= len(sides) <= 3 or not all(map(self._in_range, sides)):
                raise self.refusal(value)
            return tuple(float(_as_meant(side)) for side in sides)
        return self._count(value) if self.kind == "count" else self._real(value)

    def _real(self, value: Any) -> float:
        value = _as_meant(value)
        if isinstance(value, float) and not self._in_range(value):
            value = nearest_decimal(value)
        if not self._in_range(value):
            raise self.refusal(value)
        return float(value) + 0.0  # no negative zero

    def _count(self, value: Any) -> int:
        if not self._in_range(value):
            raise self.refusal(value)
        if isinstance(value, Integral):
            return int(value)
        exact_below = 2**24 if getattr(value, "itemsize", 8) < 8 else 2**53
        if value >= exact_below:
            raise ValueError(
                f"{self.name} {value!r} is a float too large to be exact: give it as an integer. "
                f"A table's row turns its integers into floats; table[{self.name!r}] keeps them"
            )
        if not math.isclose(value, whole := round(value), rel_tol=1e-14):
            raise self.refusal(value)
        return whole

    def _in_range(self, value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, Real):
            return False
        return bool(self.low <= value <= min(self.high, 1.7e308))  # type: ignore[operator]

    def parse(self, text: str) -> Any:
        """One checked value from the way people type it: `1e4`, `40x10`, `Figures`."""
        word = text.strip().lower()
        if self.kind == "names":
            return self.check(text)
        if self.kind == "choice":
            return self.check(word)
        if self.kind == "switch":
            return self.check({"true": True, "false": False}.get(word, text))
        if word == "none" and self.default is None:
            return None
        if self.kind == "text":
            return self.check(text if self.spread else word)  # names in code keep their case
        if self.kind == "box" and "x" in word:
            return self.check([self._number(side) for side in word.split("x")])
        return self.check(self._number(word))

    def _number(self, text: str) -> int | float:
        try:
            return int(text)
        except ValueError:
            pass
        try:
            return float(text)
        except ValueError:
            raise self.refusal(text) from None

    def values(self, given: Any) -> list[Any]:
        """The distinct checked values, free of dust: one, several, or `first:last:step`, which
        may also stand for a number within a compound value."""
        compound = self.kind == "box" and isinstance(given, tuple)
        values: dict[Any, None] = {}
        items = given if is_collection(given) and not (compound or self.is_one(given)) else [given]
        if self.kind in ("box", "text"):
            items = (value for item in items for value in (self.spread or self._spread)(item))
        for item in _dusted(list(islice(items, 100 * MAX_POINTS))):
            if not isinstance(item, str):
                values[self._without_dust(self.check(item))] = None
            elif ":" in item and self.kind not in ("choice", "text"):
                values.update(dict.fromkeys(map(self.check, self._range(item))))
            else:
                values[self.parse(item)] = None
            if len(values) > MAX_POINTS:
                raise ValueError(f"{self.name} has more values than the limit of {MAX_POINTS:,}")
        if not values:
            raise ValueError(f"{self.name} is empty: give at least one value")
        return list(values)

    def _without_dust(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(nearest_decimal, value))
        return nearest_decimal(value) if isinstance(value, float) else value

    def _spread(self, value: Any, inner: bool = False) -> list[Any]:
        """A compound value for every combination of the ranges within it."""
        if isinstance(value, str):
            if inner and _INNER_RANGE.fullmatch(value):
                return self._range(value)
            pieces = _INNER_RANGE.split(value)
            choices = [[*map(repr, self._range(p))] if k % 2 else [p] for k, p in enumerate(pieces)]
        elif isinstance(value, Mapping | list | tuple):
            parts = value.values() if isinstance(value, Mapping) else value
            choices = [self._spread(part, inner=True) for part in parts]
        else:
            return [value]
        if math.prod(map(len, choices)) > MAX_POINTS:
            raise ValueError(f"{self.name} has more values than the limit of {MAX_POINTS:,}")
        if isinstance(value, Mapping):
            return [dict(zip(value, chosen, strict=True)) for chosen in product(*choices)]
        return ["".join(c) if isinstance(value, str) else c for c in product(*choices)]

    def _range(self, text: str) -> list[Any]:
        # Decimal arithmetic keeps 1.4:1.8:0.02 free of floating-point dust.
        try:
            first, last, step = map(Decimal, text.split(":"))
            if not all(part.is_finite() for part in (first, last, step)):
                raise ValueError
            intervals = (last - first) / step
        except (ArithmeticError, ValueError):
            raise ValueError(
                f"{self.name} range {text!r} must be first:last:step, with a step other than 0"
            ) from None
        if intervals < 0:
            raise ValueError(
                f"{self.name} range {text!r} is empty: in first:last:step, "
                "the step leads away from last"
            )
        if 0 < intervals < 1:
            raise ValueError(
                f"{self.name} range {text!r} has a step longer than the range: the order is "
                f"first:last:step, as in '{first}:{step}:{last}'"
            )
        if intervals >= MAX_POINTS:
            raise ValueError(
                f"{self.name} range {text!r} has {intervals + 1:.3g} values; "
                f"the limit is {MAX_POINTS:,}"
            )
        return [float(first + k * step) for k in range(int(intervals) + 1)]


def is_collection(value: Any) -> bool:
    is_text_or_table = isinstance(value, str | bytes | Mapping)
    return isinstance(value, Iterable) and not is_text_or_table and getattr(value, "ndim", 1) > 0


def sides_in(box: tuple[float, ...], dim: int) -> tuple[float, ...]:
    """A checked box, with one side standing for a square or a cube."""
    if len(box) not in (1, dim):
        raise ValueError(f"box has {len(box)} sides, and the flock has {dim} dimensions")
    return box * dim if len(box) == 1 else box


def _as_meant(value: Any) -> Any:
    """A float32 holds the decimal that it prints as, not its own exact value."""
    narrow = getattr(value, "itemsize", 8) < 8 and isinstance(value, Real)
    if not narrow or isinstance(value, Integral):
        return value
    short = nearest_decimal(float(value))
    return float(str(value)) if short == float(value) else short


def _dusted(items: list[Any]) -> list[Any]:
    """Dust round zero shows only beside the list's other values."""
    scale = max((abs(item) for item in items if isinstance(item, float)), default=0)
    descends_to_zero = len(items) > 2 and math.isfinite(scale)
    return [
        0.0 if descends_to_zero and isinstance(item, float) and abs(item) < 2e-15 * scale else item
        for item in items
    ]
