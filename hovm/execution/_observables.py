"""The user's own observables: their names, and finding them."""

import os
import sys
from collections.abc import Callable, Iterable
from importlib import import_module
from typing import Any

from hovm._support import refuse_unknown
from hovm.analysis import (
    BUILT_IN_OBSERVABLES,
    OBSERVABLE_GROUPS,
    RESERVED_OBSERVABLES,
    is_refused_name,
)
from hovm.frame import Frame

Functions = dict[str, Callable[[Frame], Any]]  # the user's own, by name


def _imported(text: str) -> Any:
    module, _, name = text.rpartition(":")
    # The current folder too: `python -m` has it on the path, and the `hovm` script has not.
    folder, module = os.path.split(os.path.abspath(module))
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        return getattr(import_module(module.removesuffix(".py")), name)
    except Exception as error:
        raise ValueError(f"the observable {text} cannot be imported: {error!r}") from error


def named_observables(given: Iterable[Any]) -> tuple[tuple[str, ...], Functions]:
    """All the names, sorted, and the functions of those that are not built in."""
    built_in, functions = set[str](), Functions()
    for item in given:
        if isinstance(item, str) and ":" not in item:
            known = [*BUILT_IN_OBSERVABLES, *OBSERVABLE_GROUPS]
            refuse_unknown([item], known, "observable (your own is module:name)")
            built_in.update(OBSERVABLE_GROUPS.get(item, [item]))
            continue
        function = _imported(item) if isinstance(item, str) else item
        name = item.rpartition(":")[2] if isinstance(item, str) else getattr(item, "__name__", "")
        if not callable(function) or not name.isidentifier():
            raise ValueError(
                f"an observable is a name or a function made with def, whose name becomes its "
                f"column; not {item!r:.60}"
            )
        if functions.setdefault(name, function) is not function:
            raise ValueError(f"two observables are called {name}: rename yours")
    for name in functions.keys() & {*built_in, *RESERVED_OBSERVABLES}:
        raise ValueError(f"two observables are called {name}: rename yours")
    return tuple(sorted({*built_in, *functions})), functions


def refuse_taken_names(names: Iterable[str], taken: Iterable[str] = ()) -> None:
    for name in names:
        if name in taken or is_refused_name(name):
            raise ValueError(f"the tables need the name {name} themselves: rename that observable")
