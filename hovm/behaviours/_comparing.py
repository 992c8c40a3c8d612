"""Holds a compiled behaviour against the same function as plain Python, in a flock's first step.

The core hands over each block that holds a particle of the sample, or one with fewer neighbours
than any so far. Python works on copies, so the run keeps every bit.

The sample has about eight particles, and skips those for which Python would be very slow. It is
taken again after `load` and `update`. Of repeated changes to eta or alpha, the 1st, 2nd, 4th, 8th
and so on are checked.
"""

import builtins
import math
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numpy as np

from hovm.behaviours._call import CHANGEABLE, Call, Checks
from hovm.behaviours._declaring import FrozenBehaviour
from hovm.behaviours._freezing import Copier
from hovm.behaviours._plain import (
    FROZEN_MODULE,
    BehaviourError,
    Inputs,
    place_and_cause,
    read_inputs,
    views_of,
)
from hovm.behaviours._rounding import (
    Outputs,
    agree,
    call_compiled,
    moves_as_far,
    nudged_inputs,
    outputs_of,
)
from hovm.model import Model

_SAMPLE_SIZE = 8
# Python is slow, so the work is bounded, in lines of the user's code. A particle that needs more
# is not compared.
_LINES_IN_ALL = 100_000
_LINES_FOR_THE_LONELIEST = 10_000
_LINES_TO_READ_A_NEIGHBOUR = 30
_ANY_COUNT = 2**62

_silent_copies: dict[str, FunctionType] = {}
# For each kind of flock that studies have compared, the fewest neighbours of any of its particles.
_fewest_compared: dict[tuple[object, ...], int] = {}


class _TooLong(BaseException):
    """Not an Exception, which the user's function might catch."""


@dataclass
class _LineLimit:
    """Counts the lines of the user's code that Python runs, and stops it when none are left."""

    left: int

    def _trace(self, frame: Any, event: str, argument: Any) -> Any:
        if frame.f_globals.get("__name__") != FROZEN_MODULE:
            return None
        self.left -= 1
        if self.left < 0:
            raise _TooLong
        return self._trace

    @contextmanager
    def enforced(self) -> Iterator[None]:
        earlier_trace = sys.gettrace()
        sys.settrace(self._trace)
        try:
            yield
        finally:
            sys.settrace(earlier_trace)


def _silent_copy(frozen: FrozenBehaviour) -> FunctionType:
    """The function, with a `print` that does nothing: the compiled call has printed already."""
    if frozen.identity in _silent_copies:
        return _silent_copies[frozen.identity]
    copier = Copier()
    usual_finish = copier.finish

    def silence(function: FunctionType, original: Any) -> Any:
        function.__globals__["__builtins__"] = builtins  # for what NumPy imports at first use
        if "print" not in getattr(original, "__globals__", ()):
            function.__globals__["print"] = lambda *values, **options: None
        return usual_finish(function, original)

    copier.finish = silence
    _silent_copies[frozen.identity] = copier.copy(frozen.name, frozen.function)
    return _silent_copies[frozen.identity]


class Comparison:
    """Checks one flock. The core calls `read_inputs` and `compare`, from any of its threads."""

    def __init__(self, frozen: FrozenBehaviour, model: Model, checks: Checks) -> None:
        self._frozen = frozen
        self._model = model
        self._checks = checks
        self._sample_key = (
            frozen.identity,
            model.constants,
            model.dim,
            model.species,
            model.dynamics,
        )
        self._in_study = False
        self._lock = threading.Lock()
        self._lines_left = _LINES_IN_ALL

    def begin(self, step: int, in_study: bool) -> None:
        """The runs of a study share one sample for each kind of flock. Later ones compare only
        particles with fewer neighbours than any before."""
        self._in_study = in_study
        self._checks.step = step
        if in_study and self._sample_key in _fewest_compared:
            self._checks.id_stride = 0
            self._checks.fewest_neighbours = _fewest_compared[self._sample_key]
        else:
            self._checks.id_stride = math.ceil(self._model.n / _SAMPLE_SIZE)
            self._checks.fewest_neighbours = _ANY_COUNT
        self._lines_left = _LINES_IN_ALL

    def note_agreement(self) -> None:
        """The whole step has passed."""
        if self._in_study:
            _fewest_compared[self._sample_key] = self._checks.fewest_neighbours

    def read_inputs(self, address: int) -> dict[int, Inputs]:
        """Those of a block's sampled lanes, before the compiled function changes them."""
        call = Call.from_address(address)
        checks = self._checks
        lanes = range(call.lanes)
        allowances = {}
        with self._lock:
            for lane in lanes:
                if checks.id_stride and call.all_id[call.first + lane] % checks.id_stride == 0:
                    allowances[lane] = self._lines_left
            loneliest = min(lanes, key=lambda lane: call.counts[lane])
            if call.counts[loneliest] < checks.fewest_neighbours:
                checks.fewest_neighbours = call.counts[loneliest]
                allowances[loneliest] = max(self._lines_left, _LINES_FOR_THE_LONELIEST)
            sample = {}
            for lane, allowance in allowances.items():
                cost = _LINES_TO_READ_A_NEIGHBOUR * call.counts[lane]
                if cost <= allowance:
                    self._lines_left -= cost
                    sample[lane] = read_inputs(call, self._frozen.names, lane)
        return sample

    def compare(self, address: int, sample: dict[int, Inputs]) -> None:
        call = Call.from_address(address)
        for lane, inputs in sample.items():
            with self._lock, np.errstate(all="ignore"), suppress(_TooLong):
                difference = self._difference(inputs, outputs_of(call, self._frozen.names, lane))
                if difference:
                    raise BehaviourError(
                        f"the behaviour {self._frozen.name} means something else when compiled. "
                        f"For particle {inputs.me['id']} at step {call.step}, which has "
                        f"{len(inputs.neighbours)} neighbours, {difference}. With debug=True in "
                        "the decorator it runs as plain Python"
                    )

    def _plain_outputs(self, inputs: Inputs, limit: _LineLimit) -> Outputs:
        function = _silent_copy(self._frozen)
        me, neighbours, p = views_of(inputs, self._frozen.names)
        with limit.enforced():
            function(me, neighbours, p)
        return {name: getattr(me, name) for name in (*CHANGEABLE, *self._frozen.memory)}

    def _nudged_plain_outputs(self, inputs: Inputs) -> Iterator[Outputs]:
        for nudged in nudged_inputs(inputs, self._frozen):
            with suppress(Exception):
                yield self._plain_outputs(nudged, _LineLimit(2 * _LINES_IN_ALL))

    def _nudged_compiled_outputs(self, inputs: Inputs) -> Iterator[Outputs | None]:
        for nudged in nudged_inputs(inputs, self._frozen):
            yield call_compiled(self._frozen, nudged)

    def _difference(self, inputs: Inputs, compiled: Outputs) -> str | None:
        """How Python's answer differs, unless rounding can explain it."""
        allowance = max(self._lines_left, _LINES_FOR_THE_LONELIEST)
        limit = _LineLimit(allowance)
        try:
            plain = self._plain_outputs(inputs, limit)
        except Exception as error:
            if any(self._nudged_plain_outputs(inputs)):
                return None
            if not all(self._nudged_compiled_outputs(inputs)):
                return None
            return f"only plain Python fails, in {place_and_cause(error, len(inputs.neighbours))}"
        finally:
            self._lines_left -= allowance - limit.left
        gaps = {}
        for name in plain:
            if not agree(plain[name], compiled[name]):
                gaps[name] = abs(compiled[name] - plain[name])
        gaps = _unexplained(gaps, plain, self._nudged_plain_outputs(inputs))
        gaps = _unexplained(gaps, compiled, filter(None, self._nudged_compiled_outputs(inputs)))
        if not gaps:
            return None
        name = next(iter(gaps))
        return f"me.{name} is {compiled[name]!r} compiled, and {plain[name]!r} in Python"


def _unexplained(gaps: Outputs, original: Outputs, trials: Iterator[Outputs]) -> Outputs:
    """Those gaps that no nudged trial comes near. It makes no more trials than it needs."""
    while gaps:
        trial = next(trials, None)
        if trial is None:
            break
        gaps = {
            name: gap
            for name, gap in gaps.items()
            if not moves_as_far(trial[name], original[name], gap)
        }
    return gaps
