"""Notices when a user's function keeps state between calls."""

import warnings
from collections.abc import Iterable

from hovm.execution._tasks import UserState
from hovm.storage import Store
from hovm.user_code import UserFunction, stacklevel_of_user


class StateWatch:
    """Warns once of each such function, and tells the folder that its state is no edit."""

    def __init__(self, store: Store, functions: Iterable[UserFunction]) -> None:
        self._store = store
        self._functions = list(functions)

    def check_this_process(self) -> None:
        """Note the state of the functions here. Other processes report that of their copies."""
        self.note(
            {(function.role, function.name): function.state() for function in self._functions}
        )

    def note(self, states: UserState) -> None:
        """Take in the variables that have been seen to change, if any of them is new."""
        for function in self._functions:
            key = (function.role, function.name)
            variables = states.get(key, [])
            if set(variables) <= function.known_state:
                continue
            is_first = not function.known_state
            function.known_state.update(variables)
            self._store.note_state(key, variables)
            if is_first:
                warnings.warn(
                    f"the {function.role} {function.name} keeps state between calls, in "
                    f"{', '.join(variables)}. Runs share that state and a paused run does not "
                    "store it, so a result that uses it depends on the threads and on pauses. "
                    "A log or a cache does no harm",
                    stacklevel=stacklevel_of_user(),
                )
