"""What runs will cost, from timing a few steps on this machine."""

import math
import sys
import time
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from hovm._support import PathLike, duration
from hovm.analysis.series import stored_lags
from hovm.execution import Workers
from hovm.model import Model, adjust
from hovm.simulation import Simulation
from hovm.storage import Protocol, Store, Targets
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
    steps = 1
    elapsed = 0.0
    while elapsed < 0.02:
        steps *= 2
        began = time.thread_time()  # by the wall clock, one stall would count as work
        sim.advance(steps)
        elapsed = time.thread_time() - began
    return elapsed / steps / model.n


def _stand_in(model: Model) -> Model:
    """A small model that costs as much per particle, and is shared by most points of a grid."""
    n = min(model.n, max(_LARGEST_TIMED, (model.nearest or 0) + 1))
    shrink = math.sqrt(n / model.n)

    def shrunk(side: float) -> float:
        return max(side * shrink, min(side, 4 * model.radius))

    eta = 1.0
    if model.precision == "fixed" and model.dynamics == "langevin":
        eta = model.eta  # which that path may not resolve at 1
    alpha = 1.0 if model.alpha == 1 else 0.0  # only the pairwise model skips the triads
    lx = shrunk(model.lx)
    ly = shrunk(model.ly)
    return replace(model, n=n, lx=lx, ly=ly, eta=eta, alpha=alpha, start="random")


def _row_bytes(protocol: Protocol, t_sample: int) -> int:
    size = _BYTES_PER_ROW
    if protocol.needs_series:
        size += 8 * len(stored_lags(t_sample))
    if protocol.keep_series:
        size += 16 * t_sample
    return size


def _core_seconds(particle_steps: dict[Model, int]) -> float:
    """Of many models, a few are timed, and each of the others takes its predecessor's rate."""
    stride = math.ceil(len(particle_steps) / _MOST_TIMED)
    seconds = 0.0
    rate = 0.0
    for index, (model, count) in enumerate(particle_steps.items()):
        if index % stride == 0:
            rate = _seconds_per_particle_step(model)
        seconds += count * rate
    return seconds


def cost(store: Store, targets: Targets, cores: int) -> Estimate:
    """Of the runs that the store lacks."""
    protocol = store.protocol
    kind = KINDS[protocol.kind]
    particle_steps: Counter[Model] = Counter()
    runs = 0
    size = 0
    for point, count in store.as_known(targets).items():
        missing = store.missing(point, count)
        if not missing:
            continue
        steps = kind.steps_left(store, point, count)
        particle_steps[_stand_in(point.model)] += point.model.n * steps
        runs += missing
        size += missing * protocol.stage_count * _row_bytes(protocol, point.t_sample)
        size += missing * kind.extra_bytes(protocol, point)
    seconds = runs * _SECONDS_PER_RUN + _core_seconds(particle_steps) / cores
    return Estimate(runs, seconds, size, cores)


def _in_fixed_precision(targets: Targets, protocol: Protocol) -> Targets | None:
    """None if the integer path cannot take some point."""
    in_fixed = {}
    try:
        for point, count in targets.items():
            model = adjust(point.model, precision="fixed")
            for eta in protocol.ladder:
                adjust(model, eta=eta)
            in_fixed[replace(point, model=model)] = count
    except ValueError:
        return None
    return in_fixed


def _offer_fixed(protocol: Protocol, targets: Targets, cores: int, seconds: float) -> None:
    if _offered or any(point.model.precision != "double" for point in targets):
        return
    in_fixed = _in_fixed_precision(targets, protocol)
    if in_fixed is None:
        return
    gain = seconds / cost(Store(protocol), in_fixed, cores).seconds
    if gain > _WORTH_SAYING:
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
    is_begun = out is not None and Path(out, "study.json").exists()
    particle_steps = 0
    for point, count in targets.items():
        particle_steps += count * point.model.n * protocol.steps(point)
    if particle_steps < _SURELY_SHORT or shard or is_begun:
        return
    expected = cost(Store(protocol), targets, workers.slots())
    if expected.seconds < _LONG_SECONDS:
        return
    _offer_fixed(protocol, targets, workers.slots(), expected.seconds)
    if out is None:
        warnings.warn(
            f"this study can take {duration(expected.seconds)} for {expected.runs:,} runs, and "
            "saves nothing on the way: give out='a-folder' to be able to stop and resume it",
            stacklevel=4,
        )
