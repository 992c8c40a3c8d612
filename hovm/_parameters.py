"""Every parameter, declared once: its default, its limits and its help.

The API, the flags, the config file and the tables all read these declarations.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from numbers import Real
from typing import Any, Literal

MAX_POINTS = 100_000
MAX_LENGTH = 1e12
MIN_LENGTH = 1e-12


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Literal["count", "real", "choice", "box", "switch"]
    default: Any
    help: str
    low: float = 0
    high: float = math.inf
    choices: tuple[str, ...] = ()
    swept: bool = False

    @property
    def allowed(self) -> str:
        if self.kind == "choice":
            return "one of " + ", ".join(map(repr, self.choices))
        if self.kind == "switch":
            return "true or false"
        noun = {
            "count": "a whole number",
            "real": "a finite number",
            "box": "a side or a pair of sides (lx, ly), each",
        }[self.kind]
        if math.isinf(self.high):
            return f"{noun} of at least {self.low:g}"
        return f"{noun} from {self.low:g} to {self.high:g}"

    def refusal(self, value: Any) -> ValueError:
        return ValueError(f"{self.name} must be {self.allowed}, not {value!r:.60}")

    def check(self, value: Any) -> Any:
        """The value as a plain int, float, str, bool or (lx, ly); None gives the default."""
        if value is None:
            return self.default
        if self.kind in ("choice", "switch"):
            options = self.choices or (False, True)
            if _is_collection(value) or value not in options:
                raise self.refusal(value)
            return options[options.index(value)]
        if self.kind == "box":
            sides = list(value) if _is_collection(value) else [value, value]
            if len(sides) != 2 or not all(map(self._in_range, sides)):
                raise self.refusal(value)
            return float(sides[0]), float(sides[1])
        if not self._in_range(value) or (self.kind == "count" and value != int(value)):
            raise self.refusal(value)
        return int(value) if self.kind == "count" else float(value) + 0.0  # no negative zero

    def _in_range(self, value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, Real):
            return False
        return bool(self.low <= value <= min(self.high, 1.7e308))  # type: ignore[operator]

    def parse(self, text: str) -> Any:
        """One checked value from the way people type it: `1e4`, `40x10`, `Figures`."""
        word = text.strip().lower()
        if self.kind == "choice":
            return self.check(word)
        if self.kind == "switch":
            return self.check({"true": True, "false": False}.get(word, text))
        if word == "none" and self.default is None:
            return None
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
        """The distinct checked values of a swept parameter: one, several, or `first:last:step`."""
        one_box = self.kind == "box" and isinstance(given, tuple)
        values: dict[Any, None] = {}
        for item in given if _is_collection(given) and not one_box else [given]:
            if not isinstance(item, str):
                values[self.check(item)] = None
            elif ":" in item and self.kind != "choice":
                values.update(dict.fromkeys(self._range(item)))
            else:
                values[self.parse(item)] = None
            if len(values) > MAX_POINTS:
                raise ValueError(f"{self.name} has more values than the limit of {MAX_POINTS:,}")
        if not values:
            raise ValueError(f"{self.name} is empty: give at least one value")
        return list(values)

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
            raise ValueError(f"{self.name} range {text!r} is empty: the step leads away from last")
        if intervals >= MAX_POINTS:
            raise ValueError(
                f"{self.name} range {text!r} has {intervals + 1:.3g} values; "
                f"the limit is {MAX_POINTS:,}"
            )
        return [self.check(float(first + k * step)) for k in range(int(intervals) + 1)]


def _is_collection(value: Any) -> bool:
    is_text_or_table = isinstance(value, str | bytes | Mapping)
    return isinstance(value, Iterable) and not is_text_or_table and getattr(value, "ndim", 1) > 0


def _by_name(*parameters: Parameter) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in parameters}


def _choice(name: str, default: str | None, help: str, choices: str, **more: Any) -> Parameter:
    return Parameter(name, "choice", default, help, choices=tuple(choices.split()), **more)


DEFAULT_DENSITY = 10.0

# fmt: off
MODEL = _by_name(
    Parameter("n", "count", 1000, "number of particles", 1, 5e8, swept=True),
    Parameter("box", "box", None, "side of the periodic box, or a rectangle such as 40x10",
              MIN_LENGTH, MAX_LENGTH, swept=True),
    Parameter("density", "real", None,
              f"particles per unit area, in place of box ({DEFAULT_DENSITY:g} without either)",
              1e-24, 1e24, swept=True),
    Parameter("eta", "real", 1.0, "noise; angular noise is in radians, so 2 pi is full noise",
              swept=True),
    Parameter("alpha", "real", 0.0, "share of pairwise alignment: 0 is triadic, 1 is Vicsek's",
              0, 1, swept=True),
    Parameter("speed", "real", 0.03, "distance moved per step", 0, MAX_LENGTH, swept=True),
    Parameter("radius", "real", 1.0, "interaction radius", MIN_LENGTH, MAX_LENGTH, swept=True),
    _choice("rule", "figures", "reading of the paper; it sets triads, move and triad_weight",
            "figures equations", swept=True),
    _choice("triads", None, "pairs that form triads with a particle; overrides the rule",
            "others all triangles"),
    _choice("move", None, "heading that moves the particle; overrides the rule", "new old"),
    Parameter("triad_weight", "real", None, "weight of the triadic field; overrides the rule",
              0, 1e6, swept=True),
    _choice("start", "random", "first headings", "random ordered", swept=True),
    _choice("noise", "angular", "noise on the angle, or on the field", "angular vectorial"),
    Parameter("nearest", "count", None, "align with this many nearest others, not within radius",
              1, 5e8, swept=True),
    _choice("precision", "double", "mixed sums neighbours in single precision", "double mixed"),
    _choice("reduction", "moments", "the O(k) triadic sum, or the literal O(k^2) one",
            "moments pairs"),
)

SETTINGS = _by_name(
    Parameter("seed", "count", 0, "seed of all random numbers", 0, 2**64 - 1),
    Parameter("threads", "count", None, "cores to use (all usable ones without it)", 1, 4096),
    Parameter("realizations", "count", 1000, "independent runs per point", 1, 1e7),
    Parameter("t_eq", "count", 10_000, "steps before sampling", 0, 1e12),
    Parameter("t_sample", "count", 5_000, "steps sampled", 1, 2e9),
    Parameter("keep_series", "switch", False, "store every run's polarization at each step"),
    Parameter("tolerance", "real", 0.01, "standard error wanted on eta_c", 1e-6, 10),
    Parameter("max_runs", "count", 2000, "most runs to spend on each transition", 8, 1e7),
    _choice("budget", "quick", "how much to compute: minutes, about two hours, or the paper's all",
            "quick standard paper"),
    _choice("format", "png", "file type of the figures", "png pdf svg"),
    Parameter("steps", "count", 10_000, "steps to take", 0, 1e15),
    Parameter("every", "count", 10, "steps between frames", 1, 1e15),
    Parameter("frames", "count", 100, "number of frames", 1, 1e6),
    Parameter("fps", "real", 20.0, "frames per second", 0.1, 50),
    Parameter("dpi", "count", 80, "pixels per inch", 20, 600),
    Parameter("bins", "count", 50, "number of bins", 2, 1e6),
)
# fmt: on

PARAMETERS = MODEL | SETTINGS
STUDY_SETTINGS = ("realizations", "t_eq", "t_sample", "seed", "keep_series")
STUDY_DEFAULTS: dict[str, dict[str, Any]] = {"autocorr": {"realizations": 8, "t_sample": 100_000}}


def check(name: str, value: Any) -> Any:
    return PARAMETERS[name].check(value)


def refuse_unknown(names: Iterable[str], known: Iterable[str], noun: str = "keyword") -> None:
    known = list(known)
    for name in names:
        if name not in known:
            nearest = get_close_matches(name, known, n=1, cutoff=0)[0]
            raise ValueError(f"unknown {noun} {name!r}; the nearest valid one is {nearest!r}")
