"""Where compiled code could not give Python's result, and so stopped."""

import ctypes
from enum import Enum

from hovm.behaviours._call import Names
from hovm.behaviours._declaring import FrozenBehaviour

OURS = "«{}»"  # marks our own words within Numba's report


class Limit(Enum):
    WIDTH = "a whole number must lie between -2**63 and 2**63. Use a float, or a smaller number"
    NEGATIVE_POWER = "a whole number has no negative power that varies. Write float(a) ** b"
    COMPLEX_POWER = "a negative number has no fractional power. Use abs(), or complex()"
    DIGITS = "round() takes at most 22 digits"


_ELSEWHERE = (
    "Compiled, a division by zero or a number outside a function's domain always stops, even "
    "where a number from NumPy or a helper with Numba's decorator would give infinity or NaN. "
    "With debug=True in the decorator it runs as plain Python"
)


class Stops:
    """The places at which one compiled behaviour may stop, and the last at which it did."""

    def __init__(self) -> None:
        self._explanations = [_ELSEWHERE]
        self._last = ctypes.c_int64(0)
        self.address = ctypes.addressof(self._last)

    def add(self, place: str, limit: Limit) -> int:
        """The number that the compiled code must write to `address` when it stops there."""
        self._explanations.append(f"It stopped in {place}. Compiled, {limit.value}")
        return len(self._explanations) - 1

    def forget(self) -> None:
        self._last.value = 0

    def explain(self) -> str:
        explanation = self._explanations[self._last.value]
        self.forget()
        return explanation


_STOPS: dict[tuple[str, Names], Stops] = {}


def stops_of(frozen: FrozenBehaviour) -> Stops:
    return _STOPS.setdefault((frozen.identity, frozen.names), Stops())


def why_only_compiled(frozen: FrozenBehaviour) -> str:
    """Why the compiled behaviour has just stopped, given that plain Python does not."""
    return stops_of(frozen).explain()
