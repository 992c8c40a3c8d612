"""Calls the functions of a run of `evolve`: observables, its condition, and changes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from hovm.analysis.built_in import BUILT_IN_OBSERVABLES, OF_TWO_FRAMES
from hovm.behaviours import BehaviourError
from hovm.execution._arguments import required_arguments
from hovm.execution._observables import Functions, key_of
from hovm.execution._samples import ObservableError, freeze_arrays
from hovm.frame import Frame
from hovm.simulation import Simulation, frame_without_counting, images_of
from hovm.storage import CHANGE, CONDITION, OBSERVABLE, Protocol


@contextmanager
def naming_failure(role: str, name: str, step: int, sim: Simulation) -> Iterator[None]:
    try:
        yield
    except BehaviourError:  # it names its own cause already
        raise
    except Exception as error:
        raise ObservableError(
            f"the {role} {name} failed at step {step} with eta={sim.eta:g}: {error!r}"
        ) from error


class Calls:
    """The functions of one run.

    Attributes:
        needs_origin: Whether some function takes two frames.
        origin: The frame at step 0, once the run has set it.
    """

    def __init__(self, protocol: Protocol, functions: Functions) -> None:
        self._functions = functions
        self._of_frames: dict[tuple[str, str], Callable[..., Any]] = {}
        self._of_two_frames: set[tuple[str, str]] = set()
        self._needs_unwrapped = False
        for name in protocol.observables:
            if name not in functions:
                self._of_frames[OBSERVABLE, name] = BUILT_IN_OBSERVABLES[name]
                if name in OF_TWO_FRAMES:
                    self._of_two_frames.add((OBSERVABLE, name))
                self._needs_unwrapped |= name == "msd"
        for function in functions.values():
            if function.role in (OBSERVABLE, CONDITION):
                self._of_frames[function.role, function.name] = function.for_run()
                if required_arguments(function.function) == 2:
                    self._of_two_frames.add((function.role, function.name))
                self._needs_unwrapped |= function.mentions("unwrapped")
        self.needs_origin = bool(self._of_two_frames)
        self.origin: Frame | None = None

    def begin_counting(self, sim: Simulation) -> None:
        """Count crossings of the box from now on, if some function reads `unwrapped`."""
        if self._needs_unwrapped:
            images_of(sim)

    def frame_of(self, sim: Simulation, step: int) -> Frame:
        """The present frame, whose step counts from the origin."""
        images = images_of(sim) if self._needs_unwrapped else None
        frame = frame_without_counting(sim, images)
        if frame.step != step:
            frame = replace(frame, step=step)
        freeze_arrays(frame)
        return frame

    def of_frame(self, role: str, name: str, frame: Frame) -> Any:
        """What an observable or the condition returns."""
        function = self._of_frames[role, name]
        if (role, name) in self._of_two_frames:
            return function(frame, self.origin)
        return function(frame)

    def condition_holds(self, name: str, frame: Frame) -> bool:
        answer = self.of_frame(CONDITION, name, frame)
        if not isinstance(answer, bool | np.bool_):
            raise TypeError(f"it must return True or False, not {answer!r:.40}")
        return bool(answer)

    def change(self, name: str, sim: Simulation, step: int) -> None:
        """Run a function of the flock and of a generator, which the run's seed repeats."""
        function = self._functions[key_of(CHANGE, name)].for_run()
        rng = np.random.default_rng([sim.seed, step, *name.encode()])
        before = (sim.step, sim.seed)
        function(sim, rng)
        if (sim.step, sim.seed) != before:
            raise ValueError("a change must neither take steps nor reseed the flock")
