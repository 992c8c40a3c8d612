"""Undoes rounding errors: 1.2000000000000002 from np.arange, or 1.600000023841858 from float32."""

import math
import struct

# The largest relative errors that count as rounding, in each precision.
_DOUBLE_ROUNDING = 1e-12
_SINGLE_ROUNDING = 3e-7


def _came_from_single(value: float) -> bool:
    """Whether the value is a float32 that uses all its bits, as a rounded decimal does."""
    if not 1e-30 < abs(value) < 1e30:
        return False
    packed = struct.pack("<f", value)
    lowest_byte = packed[0]
    if lowest_byte == 0:  # a short binary fraction such as 1.5859375, which is meant exactly
        return False
    as_single = struct.unpack("<f", packed)[0]
    return math.isclose(as_single, value, rel_tol=_DOUBLE_ROUNDING)


def nearest_decimal(value: float) -> float:
    """The short decimal that the value is within rounding of, or else the value itself."""
    eight_digits = float(f"{value:.8g}")
    if math.isclose(eight_digits, value, rel_tol=_DOUBLE_ROUNDING):
        return eight_digits
    five_digits = float(f"{value:.5g}")
    if _came_from_single(value) and math.isclose(five_digits, value, rel_tol=_SINGLE_ROUNDING):
        return five_digits
    return value
