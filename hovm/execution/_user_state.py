"""Notices when a user's function keeps state between calls."""

import warnings
from collections.abc import Iterable

from hovm.storage import Store
from hovm.user_code import UserFunction


class StateWatch:
    """Warns once of each such function, and tells the folder that its state is no edit."""

    def __init__(self, store: Store, functions: Iterable[UserFunction]) -> None:
        self._store = store
        self._functions = list(functions)

    def look_here(self) -> None:
        """At the functions in this process."""
        self.note({(f.role, f.name): f.state() for f in self._functions})

    def note(self, states: dict[tuple[str, str], list[str]]) -> None:
        for function in self._functions:
            named = (function.role, function.name)
            found = states.get(named, [])
            if set(found) <= function.known_state:
                continue
            is_first = not function.known_state
            function.known_state.update(found)
            self._store.note_state(named, found)
            if is_first:
                warnings.warn(
                    f"the {function.role} {function.name} keeps state between calls, in "
                    f"{', '.join(found)}. Runs share that state and a paused run does not store "
                    "it, so a result that uses it depends on the threads and on pauses. A log or "
                    "a cache does no harm",
                    stacklevel=2,
                )
