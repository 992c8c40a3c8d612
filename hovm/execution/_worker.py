"""Advances runs for a bounded time, wherever it is called. It touches no disk."""

import threading
import time
from functools import lru_cache
from typing import Any

from hovm._support import __version__
from hovm.behaviours import BehaviourError, unpack_behaviours
from hovm.execution._evolving import EvolvingRun
from hovm.execution._observables import Functions
from hovm.execution._run import Run
from hovm.execution._samples import ObservableError
from hovm.execution._tasks import (
    Failed,
    Finished,
    Outcome,
    Paused,
    ResumableRun,
    Task,
    TaskResult,
    UserState,
)
from hovm.storage import Point, Protocol
from hovm.user_code import received

# A run is advanced in pieces, and the clock is read between them.
_PIECE_SECONDS = 0.1  # how long a request to stop may wait
_FIRST_PIECE_WORK = 100_000  # particle-steps
_LONGEST_PIECE = 1 << 16  # steps


def execute(task: Task, stop: threading.Event | None = None) -> TaskResult:
    """Work through a task's runs until its time is up, or `stop` is set.

    A scheduler of another version finds this function by its module and name, so both must stay.
    """
    if task["version"] != __version__:
        raise ValueError(
            f"a worker has hovm {__version__} and the study runs on {task['version']}: "
            "install the same version everywhere"
        )
    unpack_behaviours(task["behaviours"])
    functions: Functions = {}
    unpacked = []
    for name, sent in task["functions"].items():
        if isinstance(sent, bytes):
            functions[name] = received(sent)
            unpacked.append(functions[name])
        else:
            functions[name] = sent
    outcomes = _advance_runs(task, functions, stop)
    user_state: UserState = {}
    if outcomes:
        for function in unpacked:
            user_state[function.role, function.name] = function.state()
    return TaskResult(outcomes, user_state)


@lru_cache(4096)  # checking a point costs more than a tiny run
def _checked_point(fields: tuple[tuple[str, Any], ...]) -> Point:
    return Point.from_dict(dict(fields))


def _is_requested(stop: threading.Event | None) -> bool:
    return stop is not None and stop.is_set()


def _advance_runs(task: Task, functions: Functions, stop: threading.Event | None) -> list[Outcome]:
    """Take the task's runs in turn, up to the first that does not finish."""
    protocol = Protocol.from_dict(task["protocol"])
    deadline = time.monotonic() + task["seconds"]
    kind_of_run = EvolvingRun if protocol.follows_time else Run
    outcomes: list[Outcome] = []
    for point_fields, realization, saved in task["runs"]:
        if _is_requested(stop):
            break
        point = _checked_point(tuple(point_fields.items()))
        run: ResumableRun
        try:
            run = kind_of_run(protocol, point, realization, saved, task["cores"], functions)
            _advance_until(run, _FIRST_PIECE_WORK // point.model.n, deadline, stop)
        except (ObservableError, BehaviourError) as error:
            outcomes.append(Failed(error))
            break
        if not run.finished:
            outcomes.append(Paused(run.paused()))
            break
        rows = run.rows()
        state = run.state() if task["keep_states"] else None
        outcomes.append(Finished(rows, state))
    return outcomes


def _advance_until(
    run: ResumableRun, first_piece: int, deadline: float, stop: threading.Event | None
) -> None:
    """Advance a run to its end, the deadline or a request to stop, but by one piece at least.

    The speed of each piece sets the length of the next, so that it takes about _PIECE_SECONDS.
    """
    piece = first_piece
    while not run.finished:
        began = time.monotonic()
        steps = run.advance(min(max(1, piece), _LONGEST_PIECE))
        now = time.monotonic()
        if now > deadline or _is_requested(stop):
            return
        piece = int(steps * _PIECE_SECONDS / max(now - began, 1e-9))
