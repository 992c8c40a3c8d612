"""hysteresis: chains that step eta up and back down."""

from collections.abc import Mapping
from typing import Any, ClassVar, Unpack

import pandas as pd

from hovm._support import PathLike
from hovm.analysis import hysteresis_loop
from hovm.execution import Assignment
from hovm.storage import Store, Targets
from hovm.studies._keywords import SweepKeywords
from hovm.studies._kind import StudyKind, takes_study
from hovm.studies._plan import plan
from hovm.studies._result import Result
from hovm.studies._runs import parameter_columns, runs_table
from hovm.studies._sweep import run_grid


def _loop_table(store: Store) -> pd.DataFrame:
    columns = [*parameter_columns(store.protocol), "realization", "order"]
    return hysteresis_loop(runs_table(store, columns))


class Hysteresis(StudyKind):
    name = "hysteresis"
    tables: ClassVar = {"loop": _loop_table}
    published = ("loop",)

    def plan(self, asked: Mapping[str, Any], out: PathLike | None) -> tuple[Assignment, Targets]:
        return plan(self.name, self.checked(asked), out, chained=True)


@takes_study
def hysteresis(
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    shard: tuple[int, int] | str | None = None,
    **keywords: Unpack[SweepKeywords],
) -> Result:
    """Step eta up through its values and back down, carrying the configuration on.

    Keywords take lists and ranges as in `sweep`. t_eq and t_sample are spent at every value of
    eta, each way. The summary gains `direction`, and `result.loop` has the loop's area and width.

    Args:
        {keywords}
    """
    return run_grid("hysteresis", keywords, out, threads, executor, progress, shard)
