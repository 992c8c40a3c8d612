"""Keeps what Numba's decorators on a user's helper mean, in a form that is plain Python.

A signature becomes a function that casts, and `vectorize` a loop. So both hold alike when the
behaviour is compiled and when it is not.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numpy as np

GENERATED = "<a signature>"  # the file of the functions that are made here
# By the name of Numba's type. NumPy casts one of its own integers as C does.
_CASTS = {
    "bool": "bool({})",
    "int64": "int({})",
    "float64": "float(1.0 * {})",  # Numba has no float(True)
    "complex128": "complex({})",
    "float32": "float(np.float32({}))",
    "complex64": "complex(np.complex64({}))",
    **{
        name: f"int(np.{name}(np.int64({{}})))"
        for name in ("int8", "int16", "int32", "uint8", "uint16", "uint32")
    },
    "uint64": "np.uint64({})",
}
_FULL_WIDTH = ("bool", "int64", "float64", "complex128")
_OVER_ARRAYS = """
def over_arrays({arguments}):
    arrays = np.broadcast_arrays({arguments})
    results = [helper({items}) for k in range(arrays[0].size)]
    return np.array(results).reshape(arrays[0].shape)
"""


@dataclass(frozen=True, eq=False)
class Elementwise:
    """A helper under `vectorize`. Its `py_func` gives the functions for numbers and for arrays."""

    py_func: Callable[[], tuple[Any, Any]]

    def __call__(self, *arguments: Any) -> Any:
        over_numbers, over_arrays = self.py_func()
        if any(isinstance(argument, np.ndarray) for argument in arguments):
            return over_arrays(*arguments)
        return over_numbers(*arguments)


def _defined(source: str, name: str, **names: Any) -> Any:
    space = {"__name__": "frozen signature", "np": np, **names}
    exec(compile(source, GENERATED, "exec"), space)
    return space.pop(name)


def _cast(kind: Any, value: str) -> str:
    """The source that casts a value to one of Numba's types. Numba casts no array."""
    if type(kind).__name__ in ("Tuple", "UniTuple"):
        items = [_cast(item, f"{value}[{k}]") for k, item in enumerate(kind)]
        return f"({', '.join(items)},)"
    return _CASTS.get(str(kind), "{}").format(value)


def _is_narrow(signature: Any) -> bool:
    return any(str(kind) in _CASTS and str(kind) not in _FULL_WIDTH for kind in signature.args)


def _whole_arguments(signature: Any) -> list[int]:
    return [k for k, kind in enumerate(signature.args) if str(kind).startswith(("int", "uint"))]


def _uncast(function: FunctionType, signatures: list[Any]) -> FunctionType:
    """For signatures that differ by more than int and float, such as in their arrays."""
    results = {_cast(signature.return_type, "") for signature in signatures}
    if any(map(_is_narrow, signatures)) or not results <= {"", _cast("float64", "")}:
        raise ValueError(
            f"a behaviour cannot choose among the signatures of {function.__name__}: "
            "give it one, or none"
        )
    return function


def _casting(function: FunctionType, signatures: list[Any]) -> Any:
    """Of several signatures Numba takes the best fit, and a behaviour's numbers have 64 bits."""
    fitting = [signature for signature in signatures if not _is_narrow(signature)] or signatures
    fitting = sorted(fitting, key=lambda signature: -len(_whole_arguments(signature)))
    told_apart = {tuple(_whole_arguments(signature)) for signature in fitting}
    if len(told_apart) < len(fitting):
        return _uncast(function, fitting)
    names = list(inspect.signature(function).parameters)
    lines = [f"def casting({', '.join(names)}):"]
    for signature in fitting:
        tests = [f"not isinstance({names[k]}, float)" for k in _whole_arguments(signature)]
        is_last = signature is fitting[-1] or not tests
        arguments = ", ".join(map(_cast, signature.args, names))
        lines += [
            f"    if {'True' if is_last else ' and '.join(tests)}:",
            f"        result_{len(lines)} = uncast_helper({arguments})",
            f"        return {_cast(signature.return_type, f'result_{len(lines)}')}",
        ]
        if is_last:
            break
    casting = _defined("\n".join(lines), "casting", uncast_helper=function)
    casting.__defaults__ = function.__defaults__
    return casting


def _elementwise(helper: FunctionType) -> Elementwise:
    names = list(inspect.signature(helper).parameters)
    items = ", ".join(f"arrays[{place}].flat[k]" for place in range(len(names)))
    source = _OVER_ARRAYS.format(arguments=", ".join(names), items=items)
    over_arrays = _defined(source, "over_arrays", helper=helper)
    source = "def both():\n    return over_numbers, over_arrays"
    return Elementwise(_defined(source, "both", over_numbers=helper, over_arrays=over_arrays))


def keep_signature(function: FunctionType, original: Any) -> Any:
    """The copy of a helper, made to do what the decorator on its `original` asks for."""
    if isinstance(original, Elementwise):
        return Elementwise(function)
    kind = type(original).__name__
    signatures = []
    if kind == "CFunc":
        signatures = [original._sig]  # noqa: SLF001
    elif kind == "DUFunc" and original._frozen:  # noqa: SLF001
        compiled = original._dispatcher.overloads.values()  # noqa: SLF001
        signatures = [result.signature for result in compiled]
    elif kind == "CPUDispatcher" and not original._can_compile:  # noqa: SLF001
        signatures = original.nopython_signatures
    if kind == "CPUDispatcher" and original.locals:
        raise ValueError(
            f"a behaviour cannot keep Numba's option `locals` of {function.__name__}: "
            "remove it, and cast in the function, as with np.float32(x)"
        )
    helper = _casting(function, signatures) if signatures else function
    return _elementwise(helper) if kind == "DUFunc" else helper
