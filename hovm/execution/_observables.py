"""The user's observables: their names, and finding them."""

from collections.abc import Callable, Iterable
from typing import Any

from hovm._support import refuse_unknown
from hovm.analysis.built_in import (
    BUILT_IN_OBSERVABLES,
    OBSERVABLE_GROUPS,
    OF_TWO_FRAMES,
    RESERVED_OBSERVABLES,
)
from hovm.analysis.tables import is_refused_name
from hovm.execution._arguments import required_arguments
from hovm.storage import OBSERVABLE, Protocol
from hovm.user_code import UserFunction, load

Functions = dict[str, UserFunction]  # the user's functions, by `key_of`


def key_of(role: str, name: str) -> str:
    """Where `Functions` has a function. Two roles may use one name."""
    if role == OBSERVABLE:
        return name
    return f"{role} {name}"


def _name_and_function(given: Any) -> tuple[str, Any]:
    """A user's observable, given as a function or as "module:name"."""
    if isinstance(given, str):
        function = load(given, OBSERVABLE)
        _, _, name = given.rpartition(":")
    else:
        function = given
        name = getattr(given, "__name__", "")
    if not callable(function) or not name.isidentifier():
        raise ValueError(
            f"an observable is a name or a function made with def, whose name becomes its "
            f"column; not {given!r:.60}"
        )
    return name, function


def _name_clash(name: str) -> ValueError:
    return ValueError(f"two observables are called {name}: rename yours")


def named_observables(given: Iterable[Any]) -> tuple[tuple[str, ...], Functions]:
    """All the names, sorted, and the functions of those that are not built in."""
    built_in: set[str] = set()
    callables: dict[str, Callable[..., Any]] = {}
    for item in given:
        if isinstance(item, str) and ":" not in item:
            known = [*BUILT_IN_OBSERVABLES, *OBSERVABLE_GROUPS]
            refuse_unknown([item], known, "observable (your own is module:name)")
            built_in.update(OBSERVABLE_GROUPS.get(item, [item]))
            continue
        name, function = _name_and_function(item)
        if name in callables and callables[name] is not function:
            raise _name_clash(name)
        callables[name] = function
    for name in callables:
        if name in built_in or name in RESERVED_OBSERVABLES:
            raise _name_clash(name)
    functions: Functions = {}
    for name, function in callables.items():
        functions[name] = UserFunction.of(OBSERVABLE, name, function)
    return tuple(sorted({*built_in, *functions})), functions


def refuse_taken_names(names: Iterable[str], taken: Iterable[str] = ()) -> None:
    """Refuse an observable whose name is one of `taken`, or another column's."""
    for name in names:
        if name in taken or is_refused_name(name):
            raise ValueError(f"the tables need the name {name} themselves: rename that observable")


def refuse_two_frames(protocol: Protocol, functions: Functions) -> None:
    """An average over time has no origin to compare a frame with."""
    for name in protocol.observables:
        if name in functions:
            is_of_two = required_arguments(functions[name].function) == 2
        else:
            is_of_two = name in protocol.built_in and name in OF_TWO_FRAMES
        if is_of_two:
            raise ValueError(
                f"the observable {name} compares a frame with an earlier one, and this study "
                "averages over time: use evolve"
            )
