"""One realization, and the rows that it gives."""

from functools import lru_cache

import numpy as np

from hovm._native import threads_for
from hovm._support import __version__
from hovm.analysis.series import BLOCKS, covariance_sums
from hovm.behaviours import BehaviourError
from hovm.execution._observables import Functions
from hovm.execution._samples import Samples
from hovm.execution._starts import new_flock
from hovm.frame import Floats, order_of
from hovm.model import as_columns
from hovm.simulation import (
    Simulation,
    Snapshot,
    frame_without_counting,
    images_of,
    record_means,
    restore,
    snapshot,
)
from hovm.storage import (
    BATCHES,
    BINS,
    CHECKS,
    CURVES,
    MOMENTS,
    Point,
    Protocol,
    Row,
    point_id,
    tally_shapes,
)

_model_columns = lru_cache(1024)(as_columns)


@lru_cache(64)
def _part_sizes(count: int, parts: int) -> np.ndarray:
    """How many of `count` items fall in each part, if item k goes to k * parts // count.

    Part j then begins at item ceil(j * count / parts).
    """
    boundaries = (np.arange(parts + 1) * count + parts - 1) // parts
    return np.diff(boundaries)


def _has_all_crossings(saved: Snapshot) -> bool:
    """Whether it has counted them from step 0, which no run of release 0.3.0 did."""
    header, _ = saved
    return header.get("images_from") == 0


class Run:
    """A ResumableRun that measures averages over time.

    It has one stage, or one for each rung of a hysteresis loop. A stage waits for t_eq steps,
    samples for t_sample steps, and gives one row. Sums grow step by step, so pausing anywhere
    gives the same bits.

    Attributes:
        tally: The sums so far. `tally_shapes` names and describes them.
        unwraps: Whether an observable reads unwrapped positions, so that crossings are counted.
        made_by: The versions of hovm that have worked on this run.
    """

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
        self.protocol = protocol
        self.point = point
        self.realization = realization
        self.model = point.model
        self.stages = protocol.stages(self.model)
        self.total_steps = protocol.steps(point)
        self.blocks = min(BLOCKS, point.t_sample)
        self.observe_every = min(protocol.observe_every, point.t_sample)
        self.samples_per_stage = point.t_sample // self.observe_every

        threads = threads_for(self.model.n, None, share=cores)
        self.unwraps = any(
            functions[name].mentions("unwrapped")
            for name in protocol.observables
            if name in functions
        )
        if saved and self.unwraps and not _has_all_crossings(saved):
            saved = None
        if saved:
            self.sim = restore(saved, threads)
            header, arrays = saved
            self.made_by = list(header.get("made_by", ()))
        else:
            seed = protocol.run_seed(self.model, realization)
            self.sim = new_flock(self.model, seed, threads, functions)
            if self.unwraps:
                images_of(self.sim)  # starts the counting
            arrays = {}
            self.made_by = []
        if __version__ not in self.made_by:
            self.made_by.append(__version__)

        self.tally: dict[str, Floats] = {}
        for name, shape in tally_shapes(protocol, point).items():
            if name in arrays:
                self.tally[name] = np.array(arrays[name])
            else:
                self.tally[name] = np.zeros(shape)
        self.samples = Samples(protocol, self.model, functions, arrays)

    @property
    def finished(self) -> bool:
        return self.sim.step >= self.total_steps

    def advance(self, most: int) -> int:
        """Take up to `most` steps, and return how many.

        It stops early where the waiting or the stage ends, and where observables are measured.
        """
        t_eq = self.point.t_eq
        stage, elapsed = divmod(self.sim.step, t_eq + self.point.t_sample)
        eta = self.stages[stage].eta
        if elapsed == 0 and self.sim.eta != eta:
            self.sim.eta = eta
        try:
            if elapsed >= t_eq:
                return self._sample(stage, elapsed - t_eq, most)
            steps = min(most, t_eq - elapsed)
            self.sim.advance(steps)
            return steps
        except BehaviourError as error:
            where = f"eta={self.sim.eta:g} {self.model.constants or ''}".strip()
            raise BehaviourError(
                f"{error}. That was with {where} and seed={self.sim.seed}. Finished runs are kept"
            ) from None

    def _sample(self, stage: int, sampled: int, most: int) -> int:
        """Take up to `most` steps after the `sampled` ones of this stage, and return how many."""
        has_observables = "observed" in self.tally
        steps = min(most, self.point.t_sample - sampled)
        if has_observables:
            until_next_sample = self.observe_every - sampled % self.observe_every
            steps = min(steps, until_next_sample)
        self._record_order(stage, sampled, steps)
        samples_due, steps_since = divmod(sampled + steps, self.observe_every)
        if has_observables and steps_since == 0:
            batch = (samples_due - 1) * BATCHES // self.samples_per_stage
            images = images_of(self.sim) if self.unwraps else None
            frame = frame_without_counting(self.sim, images)
            self.samples.take(frame, stage, batch, self.tally["observed"])
        return steps

    def _record_order(self, stage: int, sampled: int, steps: int) -> None:
        """Take steps, and add the order after each to the moments, histogram and series."""
        dim = self.model.dim
        means = record_means(self.sim, steps)
        order = order_of(means, dim)
        squared = order * order
        powers = (order, squared, squared * squared)
        block_of_step = np.arange(sampled, sampled + steps) * self.blocks // self.point.t_sample
        for sums, values in zip(self.tally["sums"][stage], powers, strict=True):
            np.add.at(sums, block_of_step, values)
        bins = np.minimum((order * BINS).astype(np.intp), BINS - 1)
        self.tally["histogram"][stage] += np.bincount(bins, minlength=BINS)
        if "series" in self.tally:
            series = self.tally["series"][stage, :, sampled : sampled + steps]
            series[:dim] = means[:dim]
            if self.model.order_parameter == "nematic":
                series[dim] = order

    def state(self) -> Snapshot:
        header, arrays = snapshot(self.sim)
        return header | {"made_by": self.made_by}, arrays

    def paused(self) -> Snapshot:
        header, arrays = self.state()
        return header, arrays | self.tally | self.samples.arrays

    def rows(self) -> list[Row]:
        return [self._row(stage) for stage in range(len(self.stages))]

    def _row(self, stage: int) -> Row:
        t_sample = self.point.t_sample
        row: Row = _model_columns(self.model) | {
            "eta": self.stages[stage].eta,
            "direction": self.stages[stage].direction,
            "t_eq": self.point.t_eq,
            "t_sample": t_sample,
            "point": point_id(self.model),
            "realization": self.realization,
            "seed": self.sim.seed,
            "hovm_version": ", ".join(self.made_by),
            "histogram": self.tally["histogram"][stage].astype(np.int32),
            "species_order": [],
            "species_order_err": [],
            CURVES: [],
            CHECKS: [],
        }
        block_sizes = _part_sizes(t_sample, self.blocks)
        for name, sums in zip(MOMENTS, self.tally["sums"][stage], strict=True):
            row[name] = sums.sum() / t_sample
            row[f"block_{name}"] = sums / block_sizes
        if "observed" in self.tally:
            batch_sizes = _part_sizes(self.samples_per_stage, BATCHES)
            row |= self.samples.columns(stage, self.tally["observed"][stage], batch_sizes)
        if "series" in self.tally:
            row |= self._series_columns(self.tally["series"][stage])
        return row

    def _series_columns(self, series: Floats) -> Row:
        """The sums for the autocorrelation, and the series themselves if they are to be kept."""
        dim = self.model.dim
        polarization = series[:dim]
        columns: Row = {"covariance_sums": covariance_sums(polarization)}
        if self.protocol.keep_series:
            columns["px"] = polarization[0]
            columns["py"] = polarization[1]
            columns["pz"] = polarization[2:].ravel()  # empty in 2D
            columns["order_series"] = series[dim:].ravel()  # empty unless the order is nematic
        return columns


def replay(
    protocol: Protocol,
    point: Point,
    seed: int,
    stages: int,
    kept: Snapshot | None,
    functions: Functions,
) -> Simulation:
    """A run at the end of so many stages, from a state on its way or else from its seed."""
    sim = restore(kept) if kept else new_flock(point.model, seed, None, functions)
    stage_end = 0
    for stage in protocol.stages(point.model)[:stages]:
        stage_end += point.t_eq + point.t_sample
        if sim.step < stage_end:
            sim.eta = stage.eta
            sim.advance(stage_end - sim.step)
    return sim
