"""Advances runs for a bounded time, wherever it is called. It touches no disk."""

import threading
import time
from typing import Any

import numpy as np

from hovm import _machine
from hovm._version import __version__
from hovm.analysis import BLOCKS, covariance_sums
from hovm.model import as_columns
from hovm.simulation import Simulation, Snapshot, order_of, record, restore, snapshot
from hovm.storage import BINS, MOMENTS, Point, Protocol, point_id, run_seed, tally_shapes

_PIECE_SECONDS = 0.1  # how long a request to stop may wait
_LONGEST_PIECE = 1 << 16


class Run:
    """One realization. Sums grow step by step, so pausing anywhere gives the same bits."""

    def __init__(
        self, protocol: Protocol, point: Point, realization: int, saved: Snapshot | None, cores: int
    ) -> None:
        self.protocol, self.point, self.realization = protocol, point, realization
        self.model = model = point.model
        self.stages = protocol.stages(model)
        self.blocks = min(BLOCKS, point.t_sample)
        threads = _machine.threads_for(model.n, None, share=cores)
        shapes = tally_shapes(protocol, point)
        if saved:
            self.sim = restore(saved, threads)
            self.tally = {name: np.array(saved[1][name]) for name in shapes}
        else:
            seed = run_seed(protocol.seed, model, realization)
            self.sim = Simulation(**vars(model), seed=seed, threads=threads)
            self.tally = {name: np.zeros(shape) for name, shape in shapes.items()}
        self.made_by = list(dict.fromkeys([*(saved[0]["made_by"] if saved else ()), __version__]))

    @property
    def finished(self) -> bool:
        return self.sim.step >= self.protocol.steps(self.point)

    def advance(self, most: int) -> int:
        """Take up to `most` steps of the current phase; returns how many."""
        t_eq, t_sample = self.point.t_eq, self.point.t_sample
        stage, elapsed = divmod(self.sim.step, t_eq + t_sample)
        if elapsed == 0:
            self.sim.eta = self.stages[stage][0]
        if elapsed < t_eq:
            self.sim.advance(steps := min(most, t_eq - elapsed))
            return steps
        first = elapsed - t_eq
        steps = min(most, t_sample - first)
        polarization = record(self.sim, steps)
        v = order_of(*polarization)
        v2, block = v * v, np.arange(first, first + steps) * self.blocks // t_sample
        for sums, values in zip(self.tally["sums"][stage], (v, v2, v2 * v2), strict=True):
            np.add.at(sums, block, values)
        bins = np.minimum((v * BINS).astype(np.intp), BINS - 1)
        self.tally["histogram"][stage] += np.bincount(bins, minlength=BINS)
        if "series" in self.tally:
            self.tally["series"][stage, :, first : first + steps] = polarization
        return steps

    def snapshot(self) -> Snapshot:
        header, arrays = snapshot(self.sim)
        return header | {"made_by": self.made_by}, arrays | self.tally

    def rows(self) -> list[dict[str, Any]]:
        protocol, point, rows = self.protocol, self.point, []
        block_sizes = np.diff(-(-np.arange(self.blocks + 1) * point.t_sample // self.blocks))
        for stage, (eta, direction) in enumerate(self.stages):
            row = as_columns(self.model) | {
                "eta": eta,
                "direction": direction,
                "t_eq": point.t_eq,
                "t_sample": point.t_sample,
                "point": point_id(self.model),
                "realization": self.realization,
                "seed": self.sim.seed,
                "hovm_version": ", ".join(self.made_by),
                "histogram": self.tally["histogram"][stage].astype(np.int32),
            }
            for name, sums in zip(MOMENTS, self.tally["sums"][stage], strict=True):
                row[name], row[f"block_{name}"] = sums.sum() / point.t_sample, sums / block_sizes
            if protocol.needs_series:
                row["covariance_sums"] = covariance_sums(self.tally["series"][stage])
            if protocol.keep_series:
                row["px"], row["py"] = self.tally["series"][stage]
            rows.append(row)
        return rows


def replay(protocol: Protocol, point: Point, seed: int, stages: int) -> Simulation:
    """A run at the end of so many stages, computed again from its seed."""
    sim = Simulation(**vars(point.model), seed=seed)
    for sim.eta, _ in protocol.stages(point.model)[:stages]:
        sim.advance(point.t_eq + point.t_sample)
    return sim


def execute(task: dict[str, Any], stop: threading.Event | None = None) -> list[dict[str, Any]]:
    """Work through a task's runs until its time is up. Gives an outcome for each run begun:
    its `rows`, or the `saved` state to go on from.

    A task holds only built-in types and arrays, so any version can read it and refuse it.
    """
    if task["version"] != __version__:
        raise ValueError(
            f"a worker has hovm {__version__} and the study runs on {task['version']}: "
            "install the same version everywhere"
        )
    protocol = Protocol.from_dict(task["protocol"])
    deadline = time.monotonic() + task["seconds"]
    outcomes: list[dict[str, Any]] = []
    for fields, realization, saved in task["runs"]:
        if stop and stop.is_set():
            break
        run = Run(protocol, Point.from_dict(fields), realization, saved, task["cores"])
        piece = min(max(1, 100_000 // run.model.n), _LONGEST_PIECE)
        while not run.finished:
            began = time.monotonic()
            steps = run.advance(piece)
            now = time.monotonic()
            if not run.finished and (now > deadline or (stop and stop.is_set())):
                return [*outcomes, {"saved": run.snapshot()}]
            affordable = int(steps * _PIECE_SECONDS / max(now - began, 1e-9))
            piece = min(max(1, affordable), _LONGEST_PIECE)
        outcomes.append({"rows": run.rows()})
    return outcomes
