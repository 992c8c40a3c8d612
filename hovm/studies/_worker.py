"""Advances runs for a bounded time, wherever it is called. It touches no disk."""

import threading
import time
from typing import Any

import numpy as np

from hovm import _machine
from hovm._version import __version__
from hovm.analysis._autocorrelation import covariance_sums
from hovm.analysis._observables import BLOCKS
from hovm.model import Model, as_columns, restore
from hovm.simulation import Simulation, Snapshot, order_of
from hovm.studies._plan import Protocol, point_id, run_seed

BINS = 200
MOMENTS = ("order", "order2", "order4")
_PIECE_SECONDS = 0.1  # how long a request to stop may wait
_LONGEST_PIECE = 1 << 16


class Run:
    """One realization. Sums grow step by step, so pausing anywhere gives the same bits."""

    def __init__(
        self, protocol: Protocol, model: Model, realization: int, saved: Snapshot | None, cores: int
    ) -> None:
        self.protocol, self.model, self.realization = protocol, model, realization
        self.stages = protocol.stages(model)
        self.blocks = min(BLOCKS, protocol.t_sample)
        threads = _machine.threads_for(model.n, None, share=cores)
        shapes = tally_shapes(protocol)
        if saved:
            self.sim = Simulation._restore(saved, threads)
            self.tally = {name: np.array(saved[1][name]) for name in shapes}
        else:
            self.sim = Simulation._start(
                model, run_seed(protocol.seed, model, realization), threads
            )
            self.tally = {name: np.zeros(shape) for name, shape in shapes.items()}

    @property
    def finished(self) -> bool:
        return self.sim.step >= self.protocol.steps

    def advance(self, most: int) -> int:
        """Take up to `most` steps of the current phase; returns how many."""
        t_eq, t_sample = self.protocol.t_eq, self.protocol.t_sample
        stage, elapsed = divmod(self.sim.step, t_eq + t_sample)
        if elapsed == 0:
            self.sim.eta = self.stages[stage][0]
        if elapsed < t_eq:
            self.sim.advance(steps := min(most, t_eq - elapsed))
            return steps
        first = elapsed - t_eq
        steps = min(most, t_sample - first)
        polarization = self.sim._polarizations(steps)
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
        header, arrays = self.sim._snapshot()
        return header, arrays | self.tally

    def rows(self) -> list[dict[str, Any]]:
        protocol, rows = self.protocol, []
        block_sizes = np.diff(-(-np.arange(self.blocks + 1) * protocol.t_sample // self.blocks))
        for stage, (eta, direction) in enumerate(self.stages):
            row = as_columns(self.model) | {
                "eta": eta,
                "direction": direction,
                "t_eq": protocol.t_eq,
                "t_sample": protocol.t_sample,
                "point": point_id(self.model),
                "realization": self.realization,
                "seed": self.sim.seed,
                "histogram": self.tally["histogram"][stage].astype(np.int32),
            }
            for name, sums in zip(MOMENTS, self.tally["sums"][stage], strict=True):
                row[name], row[f"block_{name}"] = sums.sum() / protocol.t_sample, sums / block_sizes
            if protocol.needs_series:
                row["covariance_sums"] = covariance_sums(self.tally["series"][stage])
            if protocol.keep_series:
                row["px"], row["py"] = self.tally["series"][stage]
            rows.append(row)
        return rows


def tally_shapes(protocol: Protocol) -> dict[str, tuple[int, ...]]:
    stages = protocol.stage_count
    shapes = {"sums": (stages, 3, min(BLOCKS, protocol.t_sample)), "histogram": (stages, BINS)}
    return shapes | ({"series": (stages, 2, protocol.t_sample)} if protocol.needs_series else {})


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
        run = Run(protocol, restore(fields), realization, saved, task["cores"])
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
