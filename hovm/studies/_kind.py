"""Kind: all that the rest of hovm needs to know about a kind of study.

Each kind is a subclass, in a file with its function. The defaults here are a sweep's.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar

import pandas as pd

from hovm._support import PathLike, refuse_unknown
from hovm.execution import Assignment, head_start
from hovm.model import MODEL, PARAMETERS, TIMED_SETTINGS, TIMES, spell_out
from hovm.storage import Point, Store, Targets
from hovm.studies import _summary
from hovm.studies._plan import plan

F = TypeVar("F", bound=Callable[..., Any])
KINDS: dict[str, "StudyKind"] = {}
_WHERE_IT_RUNS = {
    "out": "A folder that keeps runs as they finish. Calling again computes only what is "
    "missing, and the result holds the whole folder. Without one, results stay in memory.",
    "threads": "Local cores to use; all usable ones without it. It never changes the result.",
    "executor": "A Dask client or a concurrent.futures.Executor, in place of local cores.",
    "progress": "Show a bar. By default a long study shows one in a terminal or a notebook.",
    "shard": "(index, count), counted from 0: do only that share, while others write theirs to "
    "the same folder.",
}


class StudyKind:
    name: str
    settings: tuple[str, ...] = ("realizations", *TIMED_SETTINGS)  # its keywords beside the model's
    defaults: ClassVar[dict[str, Any]] = {}
    chooses: tuple[str, ...] = ()  # keywords that it sets itself
    adaptive = False  # it decides as it goes, so an estimate is the most that it may spend
    mixes_seeds = True  # merging may renumber its runs
    unit = "runs"
    main_plot = "transition"  # the name of a function in hovm.plot
    tables: ClassVar[dict[str, Callable[[Store], pd.DataFrame]]] = {}  # further ones of its Result
    published: tuple[str, ...] = ()  # those of them that are written into its folder

    def __init_subclass__(cls) -> None:
        KINDS[cls.name] = cls()

    def checked(self, asked: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords that were given, over the kind's own defaults."""
        if chosen := [name for name in self.chooses if name in asked]:
            raise ValueError(
                f"{self.name} chooses {chosen[0]} itself: give {' or '.join(self.settings[:2])}"
            )
        refuse_unknown(asked, [*MODEL, *self.settings, "out", "threads", "executor", "progress"])
        return self.defaults | {k: v for k, v in asked.items() if v is not None}

    def plan(self, asked: Mapping[str, Any], out: PathLike | None) -> tuple[Assignment, Targets]:
        """The runs that these keywords ask for; of an adaptive kind, the most."""
        return plan(self.name, self.checked(asked), out)

    def steps_left(self, store: Store, point: Point, count: int) -> int:
        undone = (k for k in range(count if store.states else 0) if k not in store.done[point.key])
        saved = sum(head_start(store, point, k) for k in undone)
        return store.missing(point, count) * store.protocol.steps(point) - saved

    def lacks(self, store: Store) -> Callable[[Point, int], bool]:
        """Tells whether a realization of a point has work left."""
        return lambda point, realization: realization not in store.done[point.key]

    def is_complete(self, store: Store) -> bool:
        return not any(store.missing(*target) for target in store.targets.items())

    def lengths(self, store: Store) -> list[dict[str, Any]]:
        """For each point, the settings that say how long it runs."""
        return [{name: getattr(point, name) for name in TIMES} for point in store.targets]

    def reported_points(self, store: Store) -> tuple[Targets | None, dict[str, Any]]:
        """Those that a single run is picked from (None for all), and what to assume of it."""
        return None, {}

    def summary(self, store: Store) -> pd.DataFrame:
        return _summary.summarize(store)

    def reported_runs(self, store: Store) -> list[tuple[dict[str, Any], _summary.Runs]]:
        """The parameters of each row of a curve's table, and the runs behind it."""
        names = _summary.parameter_columns(store.protocol)
        return [(dict(zip(names, k, strict=True)), v) for k, v in _summary.gather(store).items()]

    def histograms(self, store: Store) -> pd.DataFrame:
        return _summary.histograms(store)

    def columns(self, summary: pd.DataFrame, observed: list[str]) -> list[str]:
        """Those of the summary that a report shows."""
        return ["realizations", *_summary.QUANTITIES, *observed, "rhat", "ess", "doubt"]


def takes_study(study: F) -> F:
    """Spells out the keywords of the kind that has the function's name."""
    kind = KINDS[study.__name__]
    names = (name for name in (*MODEL, *kind.settings) if name not in kind.chooses)
    defaults = {name: PARAMETERS[name].default for name in names} | {"eta": None} | kind.defaults
    own = {k: v for k, v in _WHERE_IT_RUNS.items() if k in inspect.signature(study).parameters}
    return spell_out(study, defaults, {}, own)
