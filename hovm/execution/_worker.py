"""Advances runs for a bounded time, wherever it is called. It touches no disk."""

import threading
import time
from functools import lru_cache
from typing import Any

from hovm._support import __version__
from hovm.behaviours import BehaviourError, unpack_behaviours
from hovm.execution._observables import Functions
from hovm.execution._run import Run
from hovm.execution._samples import ObservableError
from hovm.storage import Point, Protocol
from hovm.user_code import received

_PIECE_SECONDS = 0.1  # how long a request to stop may wait
_LONGEST_PIECE = 1 << 16


@lru_cache(4096)  # checking a point costs more than a tiny run
def _checked_point(fields: tuple[tuple[str, Any], ...]) -> Point:
    return Point.from_dict(dict(fields))


def execute(task: dict[str, Any], stop: threading.Event | None = None) -> list[dict[str, Any]]:
    """Work through a task's runs until its time is up. Gives an outcome for each run begun:
    its `rows` and last `state`, the `saved` state to go on from, or the `error` in a user's code.
    The last also has the `user_state` that functions which came as bytes have kept between calls.

    A task holds none of hovm's own types, so any version can read it and refuse it.
    """
    if task["version"] != __version__:
        raise ValueError(
            f"a worker has hovm {__version__} and the study runs on {task['version']}: "
            "install the same version everywhere"
        )
    unpack_behaviours(task["behaviours"])
    given = task["functions"]
    sent = {name: received(packed) for name, packed in given.items() if isinstance(packed, bytes)}
    outcomes = _advance_runs(task, given | sent, stop)
    if outcomes:
        outcomes[-1]["user_state"] = {(f.role, f.name): f.state() for f in sent.values()}
    return outcomes


def _advance_runs(
    task: dict[str, Any], functions: Functions, stop: threading.Event | None
) -> list[dict[str, Any]]:
    protocol = Protocol.from_dict(task["protocol"])
    deadline = time.monotonic() + task["seconds"]
    outcomes: list[dict[str, Any]] = []
    for fields, realization, saved in task["runs"]:
        if stop and stop.is_set():
            break
        point = _checked_point(tuple(fields.items()))
        run = Run(protocol, point, realization, saved, task["cores"], functions)
        piece = min(max(1, 100_000 // run.model.n), _LONGEST_PIECE)
        while not run.finished:
            began = time.monotonic()
            try:
                steps = run.advance(piece)
            except ObservableError as error:
                return [*outcomes, {"error": error}]
            except BehaviourError as error:
                where = f"eta={run.sim.eta:g} {run.model.constants or ''}".strip()
                text = f"{error}. That was with {where} and seed={run.sim.seed}"
                return [*outcomes, {"error": BehaviourError(f"{text}. Finished runs are kept")}]
            now = time.monotonic()
            if not run.finished and (now > deadline or (stop and stop.is_set())):
                return [*outcomes, {"saved": run.paused()}]
            affordable = int(steps * _PIECE_SECONDS / max(now - began, 1e-9))
            piece = min(max(1, affordable), _LONGEST_PIECE)
        outcomes.append({"rows": run.rows(), "state": run.state() if task["keep_states"] else None})
    return outcomes
