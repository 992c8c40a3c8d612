"""What runs will cost, from timing a few steps on this machine."""

import math
import time
import warnings
from dataclasses import dataclass, replace
from functools import cache

from hovm._support import PathLike, duration
from hovm.analysis import stored_lags
from hovm.execution import Workers
from hovm.model import Model
from hovm.simulation import Simulation
from hovm.storage import Protocol, Store, Targets
from hovm.studies._kind import KINDS

_LONG_SECONDS = 300
_SURELY_SHORT = 1e9  # particle-steps
_LARGEST_TIMED = 10_000
_MOST_TIMED = 12
_SECONDS_PER_RUN = 1e-3  # setting up, summing and storing
_BYTES_PER_ROW = 900


@dataclass(frozen=True)
class Estimate:
    """The `runs` still to do, and roughly the `seconds` on so many `cores` and the `bytes` of
    disk that they take."""

    runs: int
    seconds: float
    bytes: int
    cores: int


@cache
def _seconds_per_particle_step(model: Model) -> float:
    sim = Simulation(**vars(model), seed=0, threads=1)
    steps, elapsed = 1, 0.0
    while elapsed < 0.02:
        steps *= 2
        began = time.thread_time()  # by the wall clock, one stall would count as work
        sim.advance(steps)
        elapsed = time.thread_time() - began
    return elapsed / steps / model.n


def _stand_in(model: Model) -> Model:
    """A model that costs as much per particle, and is shared by most points of a grid."""
    n = min(model.n, max(_LARGEST_TIMED, (model.nearest or 0) + 1))
    shrink = math.sqrt(n / model.n)
    lx, ly = (max(side * shrink, min(side, 4 * model.radius)) for side in model.box[:2])
    alpha = float(model.alpha == 1)
    return replace(model, n=n, lx=lx, ly=ly, eta=1.0, alpha=alpha, start="random")


def _row_bytes(protocol: Protocol, t_sample: int) -> int:
    lags = len(stored_lags(t_sample)) if protocol.needs_series else 0
    return _BYTES_PER_ROW + 8 * lags + (16 * t_sample if protocol.keep_series else 0)


def cost(store: Store, targets: Targets, cores: int) -> Estimate:
    """Of the runs that the store lacks."""
    protocol, work = store.protocol, dict[Model, int]()
    kind, runs, size = KINDS[protocol.kind], 0, 0
    for point, count in store.as_known(targets).items():
        if missing := store.missing(point, count):
            model = _stand_in(point.model)
            work[model] = work.get(model, 0) + point.model.n * kind.steps_left(store, point, count)
            runs += missing
            size += missing * protocol.stage_count * _row_bytes(protocol, point.t_sample)
    seconds, rate = runs * _SECONDS_PER_RUN, 0.0
    stride = math.ceil(len(work) / _MOST_TIMED)
    for index, (model, particle_steps) in enumerate(work.items()):
        if index % stride == 0:
            rate = _seconds_per_particle_step(model)
        seconds += particle_steps * rate / cores
    return Estimate(runs, seconds, size, cores)


def warn_if_long_and_unsaved(
    protocol: Protocol, targets: Targets, workers: Workers, out: PathLike | None
) -> None:
    work = sum(count * p.model.n * protocol.steps(p) for p, count in targets.items())
    if out is not None or work < _SURELY_SHORT:
        return
    if (expected := cost(Store(protocol), targets, workers.slots())).seconds > _LONG_SECONDS:
        warnings.warn(
            f"this study can take {duration(expected.seconds)} for {expected.runs:,} runs, and "
            "saves nothing on the way: give out='a-folder' to be able to stop and resume it",
            stacklevel=4,
        )
