"""The keywords of studies, as editors and type checkers see them.

They are declared, with their defaults and help, in hovm.model. A test holds the two together.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar

from hovm._support import PathLike
from hovm.frame import Frame

T = TypeVar("T")
Choices: TypeAlias = T | Iterable[T] | None
Numbers: TypeAlias = float | str | Iterable[float | str] | None  # text is a range: "1:2:0.1"
Structures: TypeAlias = str | Mapping[Any, Any] | Iterable[Any] | None
Function: TypeAlias = str | Callable[..., Any]  # or its name, or FILE.py:name
Start: TypeAlias = Literal["random", "ordered"] | Function | PathLike | Frame


class ModelKeywords(TypedDict, total=False):
    n: Numbers
    box: Numbers | Iterable[tuple[float | str, ...]]
    density: Numbers
    lx: Numbers
    ly: Numbers
    lz: Numbers
    alpha: Numbers
    eta: Numbers
    speed: Numbers
    radius: Numbers
    rule: Choices[Literal["figures", "equations"]]
    triads: Choices[Literal["others", "all", "triangles"]]
    move: Choices[Literal["new", "old"]]
    triad_weight: Numbers
    noise: Choices[Literal["angular", "vectorial"]]
    nearest: Numbers | Iterable[int | None]
    precision: Choices[Literal["double", "mixed", "fixed"]]
    reduction: Choices[Literal["moments", "pairs"]]
    dim: Numbers
    terms: Structures
    alignment: Choices[Literal["polar", "nematic"]]
    order_parameter: Choices[Literal["polar", "nematic"]]
    species: Structures
    affinity: Structures
    vision: Numbers
    chirality: Numbers
    walls: Choices[str | None]
    dynamics: Choices[Literal["vicsek", "langevin"]]
    dt: Numbers
    coupling: Numbers
    additive: Choices[bool]
    behaviour: Choices[Function | None]
    constants: Structures
    behaviour_code: Choices[str]
    voronoi: Choices[bool]


class CommonKeywords(ModelKeywords, total=False):
    seed: int | None
    observables: Choices[Function]


class TimedKeywords(CommonKeywords, total=False):
    observe_every: int | None
    start: Choices[Start]
    t_eq: Numbers
    t_sample: Numbers
    keep_series: bool | None
    keep_states: bool | None


class SweepKeywords(TimedKeywords, total=False):
    realizations: int | None


class LocateKeywords(TimedKeywords, total=False):
    tolerance: float | None
    max_runs: int | None


class EvolveKeywords(CommonKeywords, total=False):
    start: Choices[Start]
    realizations: int | None
    t_eq: Numbers
    steps: Numbers
    every: int | str | None
    times: Numbers
    at: Choices[str | Mapping[int, Any]]
    ramp: Choices[str | Mapping[str, Any]]
    until: Function | None
    check_every: int | None
    paired: bool | None
    keep_states: bool | None


class SteadyKeywords(CommonKeywords, total=False):
    observe_every: int | None
    starts: Iterable[Function | PathLike | Frame] | None
    realizations: int | None
    tolerance: float | None
    max_steps: int | None


# The same, once they are known only by name.
Keywords: TypeAlias = dict[str, Any]
