"""Gives `is`, `==` and `in` Python's meaning for me, a neighbour and p.

Numba's own `is` compares values where it can, and is otherwise always False.
"""

import operator
from typing import Any

from llvmlite.ir import IntType
from numba import types
from numba.extending import intrinsic, overload

from hovm.behaviours._call import Role
from hovm.behaviours._views import Neighbours, View

_LONG = IntType(64)
# A neighbour is known by its index in the flock. Each of the others exists only once in a call.
_IDENTITY_OF_NONE = -1
_IDENTITIES = {Role.ME: -2, Role.NEIGHBOURS: -3, Role.CONSTANTS: -4}
# Whether two equal ones are the same object is an accident of Python's, which Numba cannot know.
_WITHOUT_IDENTITY = (types.Number, types.BaseTuple, types.UnicodeType, types.Array, types.RangeType)


def _unless_none(numba_type: Any) -> Any:
    """The type that a variable has when it is not None."""
    if isinstance(numba_type, types.Optional):
        return numba_type.type
    return types.unliteral(numba_type)


def are_views(*numba_types: Any) -> bool:
    """Whether each is me, the neighbours, a neighbour or p, or may be either that or None."""
    return all(isinstance(_unless_none(numba_type), View) for numba_type in numba_types)


def lacks_identity(numba_type: Any) -> bool:
    return isinstance(_unless_none(numba_type), _WITHOUT_IDENTITY)


def identity_of(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
    """Writes the instructions for a number that is equal only for the same Python object."""
    fields = context.make_helper(builder, numba_type, value)
    if isinstance(numba_type, types.Optional):
        identity = identity_of(context, builder, numba_type.type, fields.data)
        return builder.select(fields.valid, identity, _LONG(_IDENTITY_OF_NONE))
    if numba_type.role is Role.NEIGHBOUR:
        return fields.index
    return _LONG(_IDENTITIES[numba_type.role])


@intrinsic
def _identity(typing: Any, view: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return identity_of(context, builder, view, arguments[0])

    return types.int64(view), write


def _are_same(first: Any, second: Any) -> Any:
    return _identity(first) == _identity(second)


def _are_different(first: Any, second: Any) -> Any:
    return _identity(first) != _identity(second)


def _is_among(first: Any, second: Any) -> Any:
    """`second in first`."""
    for other in first:  # noqa: SIM110  Numba has no generator expressions
        if other == second:
            return True
    return False


@overload(operator.eq)
def _equal(first: Any, second: Any) -> Any:
    if are_views(first, second):
        return _are_same
    return None


@overload(operator.ne)
def _unequal(first: Any, second: Any) -> Any:
    if are_views(first, second):
        return _are_different
    return None


@overload(operator.contains)
def _contains(first: Any, second: Any) -> Any:
    if isinstance(first, Neighbours) and are_views(second):
        return _is_among
    return None
