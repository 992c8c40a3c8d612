"""What the scheduler and a worker exchange, and all that the two know of a run."""

import typing
from dataclasses import dataclass
from typing import Any, TypedDict

from hovm.simulation import Snapshot
from hovm.storage import FunctionKey, JsonObject, Row
from hovm.user_code import UserFunction

SentFunctions = dict[str, UserFunction | bytes]  # by name; bytes if they leave this process
# A run to work on: its point as `Point.as_dict` gives it, its realization, and the snapshot to
# go on from, if there is one.
RunRequest = tuple[JsonObject, int, Snapshot | None]
# For each of the user's functions, the variables in which it has kept state between calls.
UserState = dict[FunctionKey, list[str]]


class ResumableRun(typing.Protocol):
    """One realization, which can be taken forward in pieces and paused between any two.

    Its results must not depend on the lengths of the pieces, or on the pauses.
    """

    @property
    def finished(self) -> bool:
        """Whether it has no more steps to take."""

    def advance(self, most: int) -> int:
        """Take up to `most` steps, at least one unless it finishes, and return how many.

        A fault in the user's code is raised as an ObservableError or a BehaviourError.
        """

    def paused(self) -> Snapshot:
        """All that an unfinished run needs to go on. The header's "step" tells its progress."""

    def rows(self) -> list[Row]:
        """What a finished run adds to the table of runs."""

    def state(self) -> Snapshot:
        """What a longer run needs to go on from this finished one."""


class Task(TypedDict):
    """Runs for one worker to advance.

    A task that leaves this process is a plain dict with none of hovm's classes in it. So a
    worker with any version of hovm can read "version", and refuse it.
    """

    version: str
    protocol: JsonObject  # the fields of a Protocol
    functions: SentFunctions
    behaviours: Any  # as `pack_behaviours` gives them
    keep_states: bool
    seconds: float  # after which the worker pauses the run that it is on
    cores: int  # that each run may use
    runs: list[RunRequest]


@dataclass(slots=True)
class Finished:
    """A run has reached its end."""

    rows: list[Row]
    state: Snapshot | None  # if the task asked for it


@dataclass(slots=True)
class Paused:
    """The task's time ran out, or it was asked to stop."""

    saved: Snapshot


@dataclass(slots=True)
class Failed:
    """The user's code raised an error."""

    error: Exception


Outcome = Finished | Paused | Failed


@dataclass(slots=True)
class TaskResult:
    """What a worker sends back.

    Attributes:
        outcomes: One for each run that was begun, in the task's order. All but the last are
            Finished.
        user_state: Of the functions that came as bytes. The scheduler sees the others itself.
    """

    outcomes: list[Outcome]
    user_state: UserState
