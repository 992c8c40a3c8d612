"""The user's own observables: their names, and finding them."""

from collections.abc import Iterable
from typing import Any

from hovm._support import refuse_unknown
from hovm.analysis.built_in import BUILT_IN_OBSERVABLES, OBSERVABLE_GROUPS, RESERVED_OBSERVABLES
from hovm.analysis.tables import is_refused_name
from hovm.storage import OBSERVABLE
from hovm.user_code import UserFunction, load

Functions = dict[str, UserFunction]  # the user's own, by name


def named_observables(given: Iterable[Any]) -> tuple[tuple[str, ...], Functions]:
    """All the names, sorted, and the functions of those that are not built in."""
    built_in: set[str] = set()
    functions: dict[str, Any] = {}
    for item in given:
        if isinstance(item, str) and ":" not in item:
            known = [*BUILT_IN_OBSERVABLES, *OBSERVABLE_GROUPS]
            refuse_unknown([item], known, "observable (your own is module:name)")
            built_in.update(OBSERVABLE_GROUPS.get(item, [item]))
            continue
        function = load(item, OBSERVABLE) if isinstance(item, str) else item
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
    names = tuple(sorted({*built_in, *functions}))
    return names, {name: UserFunction.of(OBSERVABLE, name, f) for name, f in functions.items()}


def refuse_taken_names(names: Iterable[str], taken: Iterable[str] = ()) -> None:
    for name in names:
        if name in taken or is_refused_name(name):
            raise ValueError(f"the tables need the name {name} themselves: rename that observable")
