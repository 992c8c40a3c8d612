"""One realization of `evolve`: measured at listed steps, changed on the way, and perhaps ended."""

import json
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from hovm._native import threads_for
from hovm._support import NamedArrays, __version__
from hovm.analysis.built_in import revision_of
from hovm.behaviours import BehaviourError
from hovm.execution._evolving_calls import Calls, naming_failure
from hovm.execution._evolving_courses import Courses
from hovm.execution._observables import Functions
from hovm.execution._samples import as_numbers
from hovm.execution._schedule import Comparison, schedule_of
from hovm.execution._starts import new_flock
from hovm.frame import Frame, nematic_order_of, polar_order_of
from hovm.model import as_columns
from hovm.simulation import OrderStop, Simulation, Snapshot, record_orders, restore, snapshot
from hovm.storage import CHANGE, CONDITION, COURSES, OBSERVABLE, Point, Protocol, Row

_model_columns = lru_cache(1024)(as_columns)
_RAMPED_IN_THE_CORE = {"eta", "alpha"}
_DENSE = 500  # steps; at a smaller spacing it is quicker to record the order than to stop for it
_ORIGIN = "origin/"  # begins the names of the origin's arrays in a checkpoint


class EvolvingRun:
    """A ResumableRun. At a step it first measures, then checks its condition, and then changes.

    Attributes:
        reached: Whether the condition has held, which ends the run.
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
        """`saved` is this run paused, or the last state of one of another length."""
        self.protocol = protocol
        self.point = point
        self.realization = realization
        self.schedule = schedule_of(protocol, point.t_sample)
        self.calls = Calls(protocol, functions)

        threads = threads_for(point.model.n, None, share=cores)
        arrays: NamedArrays = {}
        self.made_by = []
        if saved and self._can_go_on_from(saved):
            self.sim = restore(saved, threads)
            header, arrays = saved
            self.made_by = list(header.get("made_by", ()))
        else:
            seed = protocol.run_seed(point.model, realization)
            self.sim = new_flock(point.model, seed, threads, functions)
        if __version__ not in self.made_by:
            self.made_by.append(__version__)
        self.reached = bool(arrays.get("reached", False))
        self.courses = Courses(len(self.schedule.measured), arrays)
        self._origin_arrays = {key: arrays[key] for key in arrays if key.startswith(_ORIGIN)}
        if self._origin_arrays:
            self.calls.origin = self.calls.frame_of(_unpacked_flock(self._origin_arrays), 0)

    def _can_go_on_from(self, saved: Snapshot) -> bool:
        """A shorter run was measured and checked at its last step, which this one may not be."""
        header, arrays = saved
        step = header["step"] - self.point.t_eq
        if step != arrays.get("steps"):
            return True
        return self.schedule.is_measured(step) and self.schedule.is_checked(step)

    @property
    def step(self) -> int:
        """Counted from the origin, and so negative during the waiting time."""
        return self.sim.step - self.point.t_eq

    @property
    def finished(self) -> bool:
        return self.reached or self.step >= self.schedule.steps

    @cached_property
    def _species_names(self) -> list[str]:
        model = self.point.model
        if not model.species:
            return []
        return [f"order_{species}" for species in range(len(model.resolved_species))]

    @cached_property
    def _measures_frames(self) -> bool:
        return bool(self.protocol.observables or self._species_names)

    @cached_property
    def _order_condition(self) -> Comparison | None:
        """The condition, if the core can check it."""
        comparison = self.schedule.comparison
        if comparison and comparison.quantity == "order" and self.schedule.check_interval:
            return comparison
        return None

    @cached_property
    def _ramps_in_core(self) -> bool:
        return self.schedule.ramps.keys() <= _RAMPED_IN_THE_CORE

    @cached_property
    def _records_orders(self) -> bool:
        """Whether the core gives the order after every step, so that no stop is needed for it."""
        schedule = self.schedule
        is_dense = schedule.steps < _DENSE * len(schedule.measured) and not self._measures_frames
        return bool(is_dense or schedule.ramps or self._order_condition)

    def advance(self, most: int) -> int:
        """Take up to `most` steps, and return how many."""
        first = self.step
        try:
            if first < 0:
                self.sim.advance(min(most, -first))
                return self.step - first
            if first == 0:  # here, and not on arrival, so that no pause lies within step 0
                self._set_origin()
                self._attend()
            while not self.finished and self.step < first + most:
                self._take_steps(min(self._next_stop(), first + most) - self.step)
                self._attend()
        except BehaviourError as error:
            where = f"eta={self.sim.eta:g} {self.point.model.constants or ''}".strip()
            raise BehaviourError(
                f"{error}. That was with {where} and seed={self.sim.seed}. Finished runs are kept"
            ) from None
        return self.step - first

    def _set_origin(self) -> None:
        self.calls.begin_counting(self.sim)
        if self.calls.needs_origin:
            self._origin_arrays = _packed_flock(self.sim)
            self.calls.origin = self.calls.frame_of(_unpacked_flock(self._origin_arrays), 0)

    def _next_stop(self) -> int:
        """The next step at which the core must hand the flock back."""
        schedule = self.schedule
        step = self.step
        if not self._ramps_in_core:
            return step + 1
        stops = [schedule.steps, *(later for later in schedule.changes if later > step)]
        if self._measures_frames or not self._records_orders:
            stops.append(schedule.next_measurement(step))
        if self.protocol.until and not self._order_condition:
            stops.append(schedule.next_check(step))
        return min(stops)

    def _take_steps(self, count: int) -> None:
        """Fewer if the order meets the condition. Keeps the order at measured steps on the way."""
        if not self._records_orders:
            self.sim.advance(count)
            return
        schedule = self.schedule
        first = self.step
        ramped = {}
        if self._ramps_in_core:
            steps = np.arange(first + 1, first + count + 1)
            ramped = {name: schedule.ramp_values(name, steps) for name in schedule.ramps}
        else:
            self.sim.update(**schedule.ramp_keywords(first + 1))
        stop = None
        if self._order_condition:
            sign = self._order_condition.sign
            first_check = schedule.next_check(first) - first
            threshold = self._order_condition.threshold
            stop = OrderStop(sign, threshold, schedule.check_interval, first_check)
        orders = record_orders(
            self.sim, count, stop=stop, etas=ramped.get("eta"), alphas=ramped.get("alpha")
        )
        passed = slice(schedule.measured_by(first), schedule.measured_by(self.step))
        self.courses.of("order")[passed] = orders[schedule.measured[passed] - first - 1]

    def _attend(self) -> None:
        """Do all that is due at the present step."""
        step = self.step
        frame = None
        if self.schedule.is_measured(step):
            measurement = self.schedule.measured_by(step) - 1
            self.courses.of("order")[measurement] = self.sim.order
            if self._measures_frames:
                frame = self.calls.frame_of(self.sim, step)
                self._measure(frame, measurement)
        if self.protocol.until and self.schedule.is_checked(step):
            with naming_failure(CONDITION, self.protocol.until, step, self.sim):
                self.reached = self._condition_holds(frame)
        change = self.schedule.changes.get(step)
        if change and not self.reached:
            if change.parameters:
                with naming_failure(CHANGE, f"of {', '.join(change.parameters)}", step, self.sim):
                    self.sim.update(**change.parameters)
            for name in change.functions:
                with naming_failure(CHANGE, name, step, self.sim):
                    self.calls.change(name, self.sim, step)

    def _measure(self, frame: Frame, measurement: int) -> None:
        for name in self.protocol.observables:
            with naming_failure(OBSERVABLE, name, frame.step, self.sim):
                self.courses.add(name, measurement, self.calls.of_frame(OBSERVABLE, name, frame))
        for species, name in enumerate(self._species_names):
            self.courses.add(name, measurement, self._order_of_species(frame, species))

    def _order_of_species(self, frame: Frame, species: int) -> float | None:
        headings = frame.headings[frame.species == species]
        if len(headings) == 0:  # a change has made the species one
            return None
        if self.point.model.order_parameter == "nematic":
            return nematic_order_of(headings)
        return polar_order_of(headings)

    def _condition_holds(self, frame: Frame | None) -> bool:
        """`frame` is the present one, if it has been made already."""
        comparison = self.schedule.comparison
        if comparison and comparison.quantity == "order":
            return comparison.holds(self.sim.order)
        frame = frame or self.calls.frame_of(self.sim, self.step)
        if comparison is None:
            return self.calls.condition_holds(self.protocol.until, frame)
        if comparison.quantity in self._species_names:
            value = self._order_of_species(frame, self._species_names.index(comparison.quantity))
        else:
            value = self.calls.of_frame(OBSERVABLE, comparison.quantity, frame)
        if value is None:
            return False
        if as_numbers(value).ndim:
            raise TypeError(f"{comparison.quantity} is a curve, and a comparison needs one number")
        return comparison.holds(float(value))

    def paused(self) -> Snapshot:
        header, arrays = snapshot(self.sim)
        arrays |= self.courses.arrays(self.schedule.measured_by(self.step)) | self._origin_arrays
        arrays["reached"] = np.array(self.reached)
        arrays["steps"] = np.array(self.schedule.steps)
        return header | {"made_by": self.made_by}, arrays

    def state(self) -> Snapshot:
        """A longer run needs the measurements so far too."""
        return self.paused()

    def rows(self) -> list[Row]:
        """The run's one stored row. It holds each quantity's course: its value at every measured
        step, and for a built-in observable the revision of the estimator that gave it."""
        measured = self.schedule.measured_by(self.step)
        courses = []
        for name in ("order", *self.protocol.observables, *self._species_names):
            revision = revision_of(name) if name in self.protocol.built_in else 0
            courses.append(self.courses.stored(name, measured, revision))
        row = {
            "t_eq": self.point.t_eq,
            "t_sample": self.point.t_sample,
            "point": self.point.id,
            "realization": self.realization,
            "seed": self.sim.seed,
            "last_step": self.step,
            "reached": self.reached,
            COURSES: courses,
            "hovm_version": ", ".join(self.made_by),
        }
        return [_model_columns(self.point.model) | row]


def _packed_flock(sim: Simulation) -> NamedArrays:
    header, arrays = snapshot(sim)
    arrays["header"] = np.array(json.dumps(header))
    return {_ORIGIN + name: array for name, array in arrays.items()}


def _unpacked_flock(packed: NamedArrays) -> Simulation:
    arrays = {name.removeprefix(_ORIGIN): array for name, array in packed.items()}
    return restore((json.loads(str(arrays["header"])), arrays), 1)


def replay_evolution(
    protocol: Protocol, point: Point, flock: Simulation, last_step: int
) -> Simulation:
    """A run at its last step, computed again from its `flock` before the waiting time."""
    earlier_changes = tuple(entry for entry in protocol.at if int(entry.split(":")[0]) < last_step)
    unobserved = replace(protocol, observables=(), until="", at=earlier_changes)
    run = EvolvingRun(unobserved, point, 0, snapshot(flock), flock.threads, {})
    while run.step < last_step:
        run.advance(min(last_step - run.step, 1 << 16))
    return run.sim
