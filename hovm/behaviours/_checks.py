"""What Python checks and Numba does not. Numba compiles each of these where it is needed.

A check of an operation takes its result and then its operands, and says whether to stop.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from hovm.behaviours._limits import Limit

_SMALLEST = -(2**63)
_WIDTH = 2.0**63
_MOST_DIGITS = 22  # 10**22 is the largest power of ten that a float holds exactly
_TO_WHOLE = (int, round, math.floor, math.ceil, math.trunc)
_PARTIAL = (
    *(math.sqrt, math.exp, math.expm1, math.exp2, math.log, math.log1p, math.log2, math.log10),
    *(math.sin, math.cos, math.tan, math.asin, math.acos, math.sinh, math.cosh),
    *(math.acosh, math.atanh, math.gamma, math.lgamma, math.pow, math.ldexp, math.fmod),
)


@dataclass(frozen=True)
class Check:
    """If it `fails`, either Python raises too, or its result is beyond a limit of compiled code."""

    fails: Callable[..., Any]
    outcome: type[Exception] | Limit


def _outside_domain(result: float, x: float, y: float = 0.0) -> bool:
    """As in CPython: no NaN comes of numbers, and no infinity of finite ones."""
    if math.isfinite(result):
        return False
    if math.isnan(result):
        return not (math.isnan(x) or math.isnan(y))
    return math.isfinite(x) and math.isfinite(y)


def _power_is_infinite(result: float, base: float, exponent: float) -> bool:
    return math.isinf(result) and math.isfinite(base) and math.isfinite(exponent)


def _power_is_complex(result: float, base: float, exponent: float) -> bool:
    return math.isnan(result) and base < 0 and math.isfinite(exponent)


def _power_is_too_wide(result: int, base: int, exponent: int) -> bool:
    return abs(float(base)) ** exponent >= _WIDTH


def _second_is_negative(result: int, first: int, second: int) -> bool:
    return second < 0


def _shift_loses_bits(result: int, number: int, count: int) -> bool:
    return number != 0 and (count > 63 or (number << count) >> count != number)


def _has_no_opposite(result: int, number: int) -> bool:
    return number == _SMALLEST


def _quotient_is_too_wide(result: int, dividend: int, divisor: int) -> bool:
    return dividend == _SMALLEST and divisor == -1


def _is_not_finite(result: int, x: float) -> bool:
    return not math.isfinite(x)


def _is_too_wide(result: int, x: float) -> bool:
    return not -_WIDTH <= x < _WIDTH


def _has_too_many_digits(result: float, x: float, digits: int) -> bool:
    return not -_MOST_DIGITS <= digits <= _MOST_DIGITS


_OF_WHOLE_NUMBERS: dict[Any, list[Check]] = {
    operator.pow: [
        Check(_second_is_negative, Limit.NEGATIVE_POWER),
        Check(_power_is_too_wide, Limit.WIDTH),
    ],
    operator.lshift: [
        Check(_second_is_negative, ValueError),
        Check(_shift_loses_bits, Limit.WIDTH),
    ],
    operator.rshift: [Check(_second_is_negative, ValueError)],
    operator.neg: [Check(_has_no_opposite, Limit.WIDTH)],
    abs: [Check(_has_no_opposite, Limit.WIDTH)],
    operator.floordiv: [Check(_quotient_is_too_wide, Limit.WIDTH)],
    divmod: [Check(_quotient_is_too_wide, Limit.WIDTH)],
}


def checks_of(function: Any, result: Any, operands: list[Any]) -> list[Check]:
    """For an operation on real numbers, whose result and operands have these Numba types."""
    has_float = any(isinstance(operand, types.Float) for operand in operands)
    if function in _PARTIAL:
        return [Check(_outside_domain, ValueError)]
    if function is round and len(operands) == 2:
        return [Check(_has_too_many_digits, Limit.DIGITS)]
    if function in _TO_WHOLE and has_float:
        return [Check(_is_not_finite, ValueError), Check(_is_too_wide, Limit.WIDTH)]
    if function is operator.pow and isinstance(result, types.Float):
        return [
            Check(_power_is_infinite, OverflowError),
            Check(_power_is_complex, Limit.COMPLEX_POWER),
        ]
    if not has_float and getattr(result, "dtype", result) == types.int64:
        return _OF_WHOLE_NUMBERS.get(function, [])
    return []


@intrinsic
def _fused(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded only once."""
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda context, builder, _, arguments: builder.fma(*arguments)


def round_to_digits(x: float, digits: int) -> float:
    """Python's round(x, digits): scale by a power of ten, round to a whole number, scale back.

    Python rounds the exact value of x. So where the scaled value ends in .5, the `excess` that
    the scaling lost decides the direction.
    """
    scale = 10.0 ** abs(digits)
    if digits >= 0:
        scaled = x * scale
        excess = _fused(x, scale, -scaled)
    else:
        scaled = x / scale
        excess = _fused(-scaled, scale, x)
    if not abs(scaled) < 2.0**53:  # it has no fraction to round
        return x
    whole = np.rint(scaled)
    if abs(scaled - whole) == 0.5 and excess != 0:
        whole = scaled + math.copysign(0.5, excess)
    if digits >= 0:
        return whole / scale
    return whole * scale


def whole_power(base: int, exponent: int) -> int:
    """By squaring. Numba 0.61 takes a float's power, and so loses the digits beyond 2**53."""
    result = 1
    while exponent > 0:
        if exponent & 1:
            result *= base
        base *= base
        exponent >>= 1
    return result


def shift_right(number: int, count: int) -> int:
    return number >> min(max(count, 0), 63)


def flat_index(flat: Any, index: int) -> int:
    size = len(flat)
    if not -size <= index < size:
        raise IndexError("index out of range")
    if index < 0:
        return index + size
    return index


def check_indices(array: Any, axis: int, indices: Any) -> None:
    size = array.shape[axis]
    for index in np.asarray(indices).flat:
        if not -size <= index < size:
            raise IndexError("index out of range")


def check_mask(array: Any, axis: int, mask: Any) -> None:
    shape = np.asarray(mask).shape
    for k in range(len(shape)):
        if shape[k] != array.shape[axis + k]:
            raise IndexError("the mask does not match the array")
