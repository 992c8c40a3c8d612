"""Shows the declared keywords to type checkers, to `help()` and to tab completion.

A test holds the typed dictionaries to the declarations.
"""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar

from hovm._parameters import PARAMETERS, STUDY_DEFAULTS, STUDY_SETTINGS
from hovm.model import MODEL

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
Several: TypeAlias = (
    T | Iterable[T | str] | str
)  # a value, a list, or a range such as "1.4:1.8:0.02"
Box = float | tuple[float, ...]
Terms = Mapping[tuple[int, ...], float] | str
Species = Sequence[Mapping[str, float]] | str
Affinity = Sequence[Sequence[float]] | str


class ModelKeywords(TypedDict, total=False):
    n: int | None
    box: Box | None
    density: float | None
    lx: float | None
    ly: float | None
    alpha: float
    eta: float
    speed: float
    radius: float
    rule: Literal["figures", "equations"]
    triads: Literal["others", "all", "triangles"] | None
    move: Literal["new", "old"] | None
    triad_weight: float | None
    start: Literal["random", "ordered"]
    noise: Literal["angular", "vectorial"]
    nearest: int | None
    precision: Literal["double", "mixed", "fixed"]
    reduction: Literal["moments", "pairs"]
    dim: int | None
    lz: float | None
    terms: Terms | None
    alignment: Literal["polar", "nematic"]
    order_parameter: Literal["polar", "nematic"] | None
    species: Species | None
    affinity: Affinity | None
    vision: float
    chirality: float
    walls: str | None
    dynamics: Literal["vicsek", "langevin"]
    dt: float
    coupling: float
    additive: bool


class _StudyKeywords(TypedDict, total=False):
    n: Several[int]
    box: Several[Box]
    density: Several[float]
    lx: Several[float]
    ly: Several[float]
    alpha: Several[float]
    eta: Several[float]
    speed: Several[float]
    radius: Several[float]
    rule: Several[str]
    triads: Several[str]
    move: Several[str]
    triad_weight: Several[float]
    start: Several[str]
    noise: Several[str]
    nearest: Several[int | None]
    precision: Several[str]
    reduction: Several[str]
    dim: Several[int]
    lz: Several[float]
    terms: Several[Terms | None]
    alignment: Several[str]
    order_parameter: Several[str]
    species: Several[Species | None]
    affinity: Several[Affinity | None]
    vision: Several[float]
    chirality: Several[float]
    walls: Several[str | None]
    dynamics: Several[str]
    dt: Several[float]
    coupling: Several[float]
    additive: Several[bool]
    seed: int
    observables: Iterable[str | Callable[[Any], float]]
    observe_every: int


class _TimedKeywords(_StudyKeywords, total=False):
    t_eq: Several[int]
    t_sample: Several[int]
    keep_series: bool
    keep_states: bool


class GridKeywords(_TimedKeywords, total=False):
    realizations: int


class LocateKeywords(_TimedKeywords, total=False):
    tolerance: float
    max_runs: int


class SteadyKeywords(_StudyKeywords, total=False):
    tolerance: float
    realizations: int
    max_steps: int


_WHERE_IT_RUNS = {
    "out": "A folder that keeps runs as they finish. Calling again computes only what is "
    "missing, and the result holds the whole folder. Without one, results stay in memory.",
    "threads": "Local cores to use; all usable ones without it. It never changes the result.",
    "executor": "A Dask client or a concurrent.futures.Executor, in place of local cores.",
    "progress": "Show a bar. By default a long study shows one in a terminal or a notebook.",
    "shard": "(index, count), counted from 0: do only that share, while others write theirs to "
    "the same folder.",
}


def _entry(name: str, text: str) -> str:
    return textwrap.fill(f"{name}: {text}", 92, initial_indent=" " * 4, subsequent_indent=" " * 8)


def _describe(name: str, default: Any) -> str:
    parameter = PARAMETERS[name]
    text = f"{parameter.help[0].upper()}{parameter.help[1:]}. It is {parameter.allowed}"
    return _entry(name, text + ("." if default is None else f"; {default!r} by default."))


def _spell_out(function: F, defaults: dict[str, Any], types: type, own: dict[str, str]) -> F:
    """Replaces `**keywords` in the signature, and `{keywords}` in the docstring."""
    signature = inspect.signature(function)
    named = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
    leading = [p for p in named if p.kind != p.KEYWORD_ONLY]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=default,
            annotation=types.__annotations__.get(name, Any),
        )
        for name, default in defaults.items()
    ]
    parameters = [*leading, *added, *named[len(leading) :]]
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    entries = [_describe(*item) for item in defaults.items()] + [_entry(*i) for i in own.items()]
    text = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = text.replace("    {keywords}", "\n".join(entries))
    return function


def takes_model(function: F) -> F:
    return _spell_out(function, {k: p.default for k, p in MODEL.items()}, ModelKeywords, {})


def takes_study(types: type) -> Callable[[F], F]:
    def decorate(study: F) -> F:
        kind = study.__name__
        defaults = {name: PARAMETERS[name].default for name in (*MODEL, *STUDY_SETTINGS[kind])}
        if kind == "steady":  # which runs both
            del defaults["start"]
        defaults |= {"eta": None} | STUDY_DEFAULTS.get(kind, {})
        own = {k: v for k, v in _WHERE_IT_RUNS.items() if k in inspect.signature(study).parameters}
        return _spell_out(study, defaults, types, own)

    return decorate
