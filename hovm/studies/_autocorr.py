"""autocorr: a sweep of long series, for the autocorrelation time."""

from typing import Any, ClassVar, Unpack

from hovm._support import PathLike
from hovm.studies._keywords import SweepKeywords
from hovm.studies._kind import StudyKind, takes_study
from hovm.studies._result import Result
from hovm.studies._sweep import run_grid


class Autocorr(StudyKind):
    name = "autocorr"
    defaults: ClassVar = {"realizations": 8, "t_sample": 100_000}


@takes_study
def autocorr(
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    shard: tuple[int, int] | str | None = None,
    **keywords: Unpack[SweepKeywords],
) -> Result:
    """Measure the autocorrelation time of the polarization vector at every point.

    Keywords take lists and ranges as in `sweep`. The summary gains tau, tau_err, tau_window and
    tau_reliable, and `result.correlations` has C(t).

    Args:
        {keywords}
    """
    return run_grid("autocorr", keywords, out, threads, executor, progress, shard)
