"""Looks inside what numba.njit, vectorize and cfunc make of a function, without importing Numba."""

from dataclasses import dataclass
from types import FunctionType
from typing import Any, Literal

_WITHOUT_EFFECT = ("nopython", "cache", "nogil")

Options = dict[str, Any]  # the keywords of a Numba decorator


@dataclass(frozen=True)
class NumbaWrapping:
    decorator: Literal["njit", "vectorize", "cfunc"]
    function: FunctionType
    signatures: tuple[Any, ...]  # those that the user declared, not those that calls have added
    options: Options

    @property
    def is_plain(self) -> bool:
        return self.decorator == "njit" and not self.signatures and not self.options


def _options(holder: Any) -> Options:
    """Those that the decorator was given, and that can change a result."""
    given = dict(holder.targetoptions, locals=holder.locals or None)
    chosen = (name for name in sorted(given) if name not in _WITHOUT_EFFECT)
    return {name: given[name] for name in chosen if given[name] is not None}


def numba_wrapping(value: Any) -> NumbaWrapping | None:
    """Numba has no public way to ask a wrapper what it was declared with."""
    kinds = {kind.__name__ for kind in type(value).__mro__ if kind.__module__.startswith("numba.")}
    if "Dispatcher" in kinds:
        signatures: tuple[Any, ...] = ()
        if not value._can_compile:  # so it was given signatures
            signatures = tuple(value.nopython_signatures)
        return NumbaWrapping("njit", value.py_func, signatures, _options(value))
    if "DUFunc" in kinds:
        dispatcher = value._dispatcher
        signatures = ()
        if value._frozen:  # so it was given signatures
            signatures = tuple(overload.signature for overload in dispatcher.overloads.values())
        return NumbaWrapping("vectorize", dispatcher.py_func, signatures, _options(dispatcher))
    if "CFunc" in kinds:
        return NumbaWrapping("cfunc", value._pyfunc, (value._sig,), _options(value._compiler))
    return None
