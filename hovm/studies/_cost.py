"""What runs will cost, from timing a few steps on this machine."""

import itertools
import math
import sys
import time
import warnings
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from hovm._support import PathLike, duration
from hovm.analysis.series import stored_lags
from hovm.execution import Workers
from hovm.model import Model, adjust
from hovm.simulation import Simulation
from hovm.storage import Point, Protocol, Store, Targets
from hovm.studies._kind import KINDS

_LONG_SECONDS = 300
_SURELY_SHORT = 1e9  # particle-steps
_LARGEST_TIMED = 10_000
_MOST_TIMED = 12
_SECONDS_PER_RUN = 1e-3  # setting up, summing and storing
_BYTES_PER_ROW = 900
_WORTH_SAYING = 1.25
_offered: list[bool] = []  # once in a process is enough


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
    eta = model.eta if model.precision == "fixed" and model.dynamics == "langevin" else 1.0
    return replace(model, n=n, lx=lx, ly=ly, eta=eta, alpha=alpha, start="random")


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


def _in_fixed(point: Point) -> Point:
    return replace(point, model=adjust(point.model, precision="fixed"))


def _offer_fixed(protocol: Protocol, targets: Targets, cores: int, seconds: float) -> None:
    if _offered or any(point.model.precision != "double" for point in targets):
        return
    try:
        in_fixed = {_in_fixed(point): count for point, count in targets.items()}
        for point, eta in itertools.product(in_fixed, protocol.ladder):
            adjust(point.model, eta=eta)
    except ValueError:
        return
    if (gain := seconds / cost(Store(protocol), in_fixed, cores).seconds) > _WORTH_SAYING:
        _offered.append(True)
        print(
            f'hovm: this study can take {duration(seconds)}. With precision="fixed" (--precision '
            f"fixed) and a new folder it would be about {gain:.1f} times as fast on this machine, "
            "and agree within its errors.",
            file=sys.stderr,
        )


def advise_if_long(
    protocol: Protocol, targets: Targets, workers: Workers, out: PathLike | None, shard: Any = None
) -> None:
    """Before a study begins, and not when it goes on."""
    work = sum(count * p.model.n * protocol.steps(p) for p, count in targets.items())
    if work < _SURELY_SHORT or shard or (out is not None and Path(out, "study.json").exists()):
        return
    if (expected := cost(Store(protocol), targets, workers.slots())).seconds < _LONG_SECONDS:
        return
    _offer_fixed(protocol, targets, workers.slots(), expected.seconds)
    if out is None:
        warnings.warn(
            f"this study can take {duration(expected.seconds)} for {expected.runs:,} runs, and "
            "saves nothing on the way: give out='a-folder' to be able to stop and resume it",
            stacklevel=4,
        )
