"""One realization, and the rows that it gives."""

from functools import lru_cache
from typing import Any

import numpy as np

from hovm._native import threads_for
from hovm._support import __version__
from hovm.analysis.series import BLOCKS, covariance_sums
from hovm.execution._observables import Functions
from hovm.execution._samples import Samples
from hovm.frame import Floats, order_of
from hovm.model import as_columns
from hovm.simulation import (
    Simulation,
    Snapshot,
    plain_frame,
    record,
    restore,
    snapshot,
    start_simulation,
)
from hovm.storage import (
    BATCHES,
    BINS,
    CHECKS,
    CURVES,
    MOMENTS,
    Point,
    Protocol,
    point_id,
    run_seed,
    tally_shapes,
)

_columns = lru_cache(1024)(as_columns)


@lru_cache(64)
def _sizes(count: int, parts: int) -> np.ndarray:
    """How many of `count` items fall in each part, if item k goes to k * parts // count."""
    return np.diff(-(-np.arange(parts + 1) * count // parts))


class Run:
    """Sums grow step by step, so pausing anywhere gives the same bits."""

    def __init__(
        self,
        protocol: Protocol,
        point: Point,
        realization: int,
        saved: Snapshot | None,
        cores: int,
        functions: Functions,
    ) -> None:
        """`saved` is this run paused, or the last state of a shorter one."""
        self.protocol, self.point, self.realization = protocol, point, realization
        self.model = point.model
        self.stages = protocol.stages(self.model)
        self.blocks = min(BLOCKS, point.t_sample)
        self.observe_every = min(protocol.observe_every, point.t_sample)
        self.observations = point.t_sample // self.observe_every
        threads = threads_for(self.model.n, None, share=cores)
        if saved:
            self.sim = restore(saved, threads)
        else:
            seed = run_seed(protocol.seed, self.model, realization)
            self.sim = start_simulation(self.model, seed, threads)
        header, arrays = saved or ({}, {})
        shapes = tally_shapes(protocol, point)
        self.tally = {
            k: np.array(arrays[k]) if k in arrays else np.zeros(shapes[k]) for k in shapes
        }
        self.samples = Samples(protocol, self.model, functions, arrays)
        self.made_by = list(dict.fromkeys([*header.get("made_by", ()), __version__]))

    @property
    def finished(self) -> bool:
        return self.sim.step >= self.protocol.steps(self.point)

    def advance(self, most: int) -> int:
        """Take up to `most` steps of the current phase; returns how many."""
        t_eq, t_sample = self.point.t_eq, self.point.t_sample
        stage, elapsed = divmod(self.sim.step, t_eq + t_sample)
        if elapsed == 0 and self.sim.eta != self.stages[stage][0]:
            self.sim.eta = self.stages[stage][0]
        if elapsed < t_eq:
            self.sim.advance(steps := min(most, t_eq - elapsed))
            return steps
        first, observing = elapsed - t_eq, "observed" in self.tally
        steps = min(most, t_sample - first)
        if observing:
            steps = min(steps, self.observe_every - first % self.observe_every)
        self._sample(stage, first, steps)
        count, rest = divmod(first + steps, self.observe_every)
        if observing and not rest:
            batch = (count - 1) * BATCHES // self.observations
            self.samples.take(plain_frame(self.sim), stage, batch, self.tally["observed"])
        return steps

    def _sample(self, stage: int, first: int, steps: int) -> None:
        means = record(self.sim, steps)
        v = order_of(means, self.model.dim)
        v2, block = v * v, np.arange(first, first + steps) * self.blocks // self.point.t_sample
        for sums, values in zip(self.tally["sums"][stage], (v, v2, v2 * v2), strict=True):
            np.add.at(sums, block, values)
        bins = np.minimum((v * BINS).astype(np.intp), BINS - 1)
        self.tally["histogram"][stage] += np.bincount(bins, minlength=BINS)
        if "series" in self.tally:
            series = self.tally["series"][stage]
            series[:, first : first + steps] = [*means[: self.model.dim], v][: len(series)]

    def state(self) -> Snapshot:
        header, arrays = snapshot(self.sim)
        return header | {"made_by": self.made_by}, arrays

    def paused(self) -> Snapshot:
        header, arrays = self.state()
        return header, arrays | self.tally | self.samples.arrays

    def _series_columns(self, series: Floats) -> dict[str, Any]:
        polarization, order = series[: self.model.dim], series[self.model.dim :]
        columns = {"covariance_sums": covariance_sums(polarization)}
        if self.protocol.keep_series:
            columns |= {"px": series[0], "py": series[1], "pz": polarization[2:].ravel()}
            columns["order_series"] = order.ravel()
        return columns

    def rows(self) -> list[dict[str, Any]]:
        point, rows = self.point, []
        for stage, (eta, direction) in enumerate(self.stages):
            tally = {name: values[stage] for name, values in self.tally.items()}
            row = _columns(self.model) | {
                "eta": eta,
                "direction": direction,
                "t_eq": point.t_eq,
                "t_sample": point.t_sample,
                "point": point_id(self.model),
                "realization": self.realization,
                "seed": self.sim.seed,
                "hovm_version": ", ".join(self.made_by),
                "histogram": tally["histogram"].astype(np.int32),
                "species_order": [],
                "species_order_err": [],
                CURVES: [],
                CHECKS: [],
            }
            for name, sums in zip(MOMENTS, tally["sums"], strict=True):
                row[name] = sums.sum() / point.t_sample
                row[f"block_{name}"] = sums / _sizes(point.t_sample, self.blocks)
            if "observed" in tally:
                row |= self.samples.columns(
                    stage, tally["observed"], _sizes(self.observations, BATCHES)
                )
            if "series" in tally:
                row |= self._series_columns(tally["series"])
            rows.append(row)
        return rows


def replay(
    protocol: Protocol, point: Point, seed: int, stages: int, kept: Snapshot | None
) -> Simulation:
    """A run at the end of so many stages, from a state on its way or else from its seed."""
    sim = restore(kept) if kept else start_simulation(point.model, seed)
    for stage, (eta, _) in enumerate(protocol.stages(point.model)[:stages], start=1):
        if (left := stage * (point.t_eq + point.t_sample) - sim.step) > 0:
            sim.eta = eta
            sim.advance(left)
    return sim
