"""What a study will cost, from timing a few steps on this machine."""

import math
import time
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from hovm._files import PathLike
from hovm.analysis._autocorrelation import stored_lags
from hovm.model import Model
from hovm.simulation import Simulation
from hovm.studies._locate import plan_searches
from hovm.studies._plan import Protocol, Targets, plan
from hovm.studies._scheduler import Workers
from hovm.studies._store import FolderStore, Store

_LARGEST_TIMED = 10_000
_MOST_TIMED = 12
_SECONDS_PER_RUN = 5e-4  # setting up, summing and storing
_BYTES_PER_ROW = 900


@dataclass(frozen=True)
class Estimate:
    """The runs still to do, and roughly the wall-clock seconds and bytes of disk they take."""

    runs: int
    seconds: float
    bytes: int
    cores: int


@cache
def _seconds_per_particle_step(model: Model) -> float:
    sim = Simulation._start(model, seed=0, threads=1)
    steps, elapsed = 1, 0.0
    while elapsed < 0.02:
        steps *= 2
        began = time.perf_counter()
        sim.advance(steps)
        elapsed = time.perf_counter() - began
    return elapsed / steps / model.n


def _stand_in(model: Model) -> Model:
    """A model that costs as much per particle, and is shared by most points of a grid."""
    n = min(model.n, max(_LARGEST_TIMED, (model.nearest or 0) + 1))
    shrink = math.sqrt(n / model.n)
    lx, ly, alpha = model.lx * shrink, model.ly * shrink, float(model.alpha == 1)
    return replace(model, n=n, lx=lx, ly=ly, eta=1.0, alpha=alpha, start="random")


def _row_bytes(protocol: Protocol) -> int:
    lags = 8 * len(stored_lags(protocol.t_sample)) * protocol.needs_series
    return _BYTES_PER_ROW + lags + 16 * protocol.t_sample * protocol.keep_series


def estimate(
    study: str = "sweep",
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    **keywords: Any,
) -> Estimate:
    """The cost on this machine of "sweep", "hysteresis", "autocorr" or "locate" with these
    keywords, less what `out` already holds. For "locate" it is the most that it may spend.

    It times a random start; flocks that gather into dense clusters take longer.
    """
    return estimate_together(study, [keywords], out, threads)


def _plan_any(study: str, keywords: dict[str, Any]) -> tuple[Protocol, Targets]:
    if study == "locate":
        protocol, searches = plan_searches(keywords)
        return protocol, {search.model: search.max_runs for search in searches}
    if study not in ("sweep", "hysteresis", "autocorr"):
        raise ValueError(f"study must be sweep, hysteresis, autocorr or locate, not {study!r}")
    return plan(study, keywords)


def estimate_together(
    study: str, calls: list[dict[str, Any]], out: PathLike | None, threads: int | None
) -> Estimate:
    """The cost of several calls into one folder, counting the runs they share once."""
    plans = [_plan_any(study, keywords) for keywords in calls]
    store = Store(protocol := plans[0][0])
    for _, wanted in plans:
        store.declare(wanted)
    targets = store.targets
    cores = Workers(None, threads, protocol, targets).cores
    if out is not None:
        store = FolderStore(Path(out), protocol)
        store.scan()
    missing: dict[Model, list[int]] = {}
    for model, count in targets.items():
        runs = store.missing(model, count)
        totals = missing.setdefault(_stand_in(model), [0, 0])
        totals[0] += runs
        totals[1] += runs * model.n * protocol.steps
    seconds, rate = 0.0, 0.0
    stride = math.ceil(len(missing) / _MOST_TIMED)
    for index, (model, (runs, work)) in enumerate(item for item in missing.items() if item[1][0]):
        if index % stride == 0:
            rate = _seconds_per_particle_step(model)
        seconds += work * rate / cores + runs * _SECONDS_PER_RUN
    runs = sum(runs for runs, _ in missing.values())
    return Estimate(runs, seconds, runs * protocol.stage_count * _row_bytes(protocol), cores)
