"""StudyKind: all that the rest of hovm needs to know about a kind of study.

Each kind is a subclass, in a file with its function. The defaults here are a sweep's.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar

import pandas as pd

from hovm._support import PathLike, refuse_unknown
from hovm.execution import Assignment, head_start
from hovm.model import MODEL, PARAMETERS, TIMED_SETTINGS, spell_out
from hovm.storage import Point, Protocol, Store, Targets
from hovm.studies import _summary
from hovm.studies._keywords import Keywords
from hovm.studies._plan import plan
from hovm.studies._runs import Row, Runs, runs_at_points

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
    defaults: ClassVar[Keywords] = {}
    helps: ClassVar[dict[str, str]] = {}  # for settings that mean something else in this kind
    chooses: tuple[str, ...] = ()  # keywords that it sets itself
    adaptive = False  # it decides as it goes, so an estimate is the most that it may spend
    mixes_seeds = True  # merging may renumber its runs
    tables: ClassVar[dict[str, Callable[[Store], pd.DataFrame]]] = {}  # further ones of its Result
    published: tuple[str, ...] = ()  # those of them that are written into its folder
    result_type: ClassVar[Any] = None  # its subclass of Result, if it needs one

    def __init_subclass__(cls) -> None:
        KINDS[cls.name] = cls()

    def checked(self, asked: Mapping[str, Any]) -> Keywords:
        """The keywords that were given, over the kind's defaults."""
        for name in self.chooses:
            if name in asked:
                instead = " or ".join(self.settings[:2])
                raise ValueError(f"{self.name} chooses {name} itself: give {instead}")
        refuse_unknown(asked, [*MODEL, *self.settings, "out", "threads", "executor", "progress"])
        given = {name: value for name, value in asked.items() if value is not None}
        return self.defaults | given

    def plan(self, asked: Mapping[str, Any], out: PathLike | None) -> tuple[Assignment, Targets]:
        """The runs that these keywords ask for; of an adaptive kind, the most."""
        return plan(self.name, self.checked(asked), out)

    def steps_left(self, store: Store, point: Point, count: int) -> int:
        """The steps that a point still needs, to have `count` runs."""
        steps = store.missing(point, count) * store.protocol.steps(point)
        if store.states:
            for realization in set(range(count)) - store.done[point.key]:
                steps -= head_start(store, point, realization)
        return steps

    def extra_bytes(self, protocol: Protocol, point: Point) -> int:
        """What a run's row holds beyond a sweep's."""
        return 0

    def test_for_work_left(self, store: Store) -> Callable[[Point, int], bool]:
        """A function that tells whether a realization of a point has work left."""
        return lambda point, realization: realization not in store.done[point.key]

    def is_complete(self, store: Store) -> bool:
        return not any(store.missing(point, count) for point, count in store.targets.items())

    def lengths(self, store: Store) -> dict[str, list[float]]:
        """The settings that say how long a run is, each with its value at every point."""
        return {
            "t_eq": [point.t_eq for point in store.targets],
            "t_sample": [point.t_sample for point in store.targets],
        }

    def reported_points(self, store: Store) -> Targets | None:
        """Those that `Result.simulation` picks a run from, or None for all."""
        return None

    def summary(self, store: Store) -> pd.DataFrame:
        return _summary.summarize(store)

    def count_doubtful(self, summary: pd.DataFrame) -> int:
        return int((~summary["equilibrated"].astype(bool)).sum())

    def reported_runs(self, store: Store) -> list[tuple[Row, Runs]]:
        """The parameters of each point in a curve's table, and the runs behind it."""
        return runs_at_points(store)

    def histograms(self, store: Store) -> pd.DataFrame:
        return _summary.histograms(store)


def takes_study(study: F) -> F:
    """Spells out, for `help`, the keywords of the kind that has the function's name."""
    kind = KINDS[study.__name__]
    names = [name for name in (*MODEL, *kind.settings) if name not in kind.chooses]
    defaults = {name: PARAMETERS[name].default for name in names}
    defaults |= {"eta": None} | kind.defaults
    arguments = inspect.signature(study).parameters
    helps = {name: text for name, text in _WHERE_IT_RUNS.items() if name in arguments}
    return spell_out(study, defaults, {}, helps | kind.helps)
