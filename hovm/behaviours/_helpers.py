"""Compiles each function of a behaviour with hovm's checks, and as its own decorator asks."""

import inspect
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaError
from numba.extending import overload

from hovm.user_code import numba_wrapping

# Other options only allow Numba to be faster, and fastmath would remove the checks.
_MEANINGFUL_OPTIONS = ("error_model", "locals")
_OVER_ARRAYS = """
def over_arrays({arguments}):
    arrays = np.broadcast_arrays({arguments})
    results = [over_numbers({items}) for k in range(arrays[0].size)]
    return np.array(results).reshape(arrays[0].shape)
"""


class Helpers:
    """Give `finish` to a Copier, and call `fix_signatures` when it has copied everything."""

    def __init__(self, compiler: type) -> None:
        self._options = {
            "boundscheck": True,
            "forceinline": True,
            "no_cpython_wrapper": True,
            "pipeline_class": compiler,
        }
        self._signed: list[tuple[Any, tuple[Any, ...]]] = []  # callees before their callers

    def finish(self, function: FunctionType, original: Any) -> Any:
        wrapping = numba_wrapping(original)
        if wrapping is None:
            return numba.njit(**self._options)(function)
        options = {k: v for k, v in wrapping.options.items() if k in _MEANINGFUL_OPTIONS}
        if wrapping.decorator == "vectorize":
            options["error_model"] = "numpy"
        compiled = numba.njit(**self._options, **options)(function)
        if wrapping.signatures:
            self._signed.append((compiled, wrapping.signatures))
        if wrapping.decorator == "vectorize":
            return self._elementwise(compiled)
        return compiled

    def fix_signatures(self) -> None:
        """Compiles each helper for the signatures that it declares, and forbids any other."""
        for compiled, signatures in self._signed:
            for signature in signatures:
                try:
                    compiled.compile(_for_frozen_arrays(signature))
                except NumbaError:  # it writes to an array that it is given
                    compiled.compile(signature)
            compiled.disable_compile()

    def _elementwise(self, over_numbers: Any) -> Any:
        """Stands for `vectorize`, whose own loop would drop an exception."""
        names = [f"x{k}" for k in range(len(inspect.signature(over_numbers.py_func).parameters))]
        items = ", ".join(f"arrays[{place}].flat[k]" for place in range(len(names)))
        space = {"np": np, "over_numbers": over_numbers}
        exec(_OVER_ARRAYS.format(arguments=", ".join(names), items=items), space)
        over_arrays = numba.njit(**self._options)(space["over_arrays"])

        def helper(*arguments: Any) -> Any:
            raise NotImplementedError("only compiled code calls this")

        @overload(helper, jit_options={"forceinline": True})
        def choose(*arguments):  # type: ignore[no-untyped-def]  # noqa: ANN002, ANN202
            if any(isinstance(argument, types.Array) for argument in arguments):
                return lambda *arguments: over_arrays(*arguments)
            return lambda *arguments: over_numbers(*arguments)

        return helper


def _for_frozen_arrays(signature: Any) -> Any:
    """Lets it take a global array, which is read-only in a behaviour."""
    kinds = [
        kind.copy(readonly=True) if isinstance(kind, types.Array) else kind
        for kind in signature.args
    ]
    return signature.return_type(*kinds)
