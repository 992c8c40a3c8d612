"""Rounding dust: 1.2000000000000002 from np.arange, and 1.600000023841858 from float32."""

import math
import struct

_DOUBLE_DUST = 1e-12
_SINGLE_DUST = 3e-7


def _came_from_single(value: float) -> bool:
    if not 1e-30 < abs(value) < 1e30:
        return False
    packed = struct.pack("<f", value)
    # A short binary fraction such as 1.5859375 is meant exactly: its last byte is zero.
    return packed[0] != 0 and math.isclose(struct.unpack("<f", packed)[0], value, rel_tol=1e-12)


def nearest_decimal(value: float) -> float:
    """The short decimal that was meant, if the value is within rounding of one."""
    if math.isclose(short := float(f"{value:.8g}"), value, rel_tol=_DOUBLE_DUST):
        return short
    short = float(f"{value:.5g}")
    if _came_from_single(value) and math.isclose(short, value, rel_tol=_SINGLE_DUST):
        return short
    return value
