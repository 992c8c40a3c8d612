"""Takes steps and records the order, while eta and alpha change, until a condition holds."""

import operator
from dataclasses import dataclass
from typing import Literal

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class OrderStop:
    """The condition `order <comparison> threshold`, which ends a call of `record_orders`.

    It is checked after the steps number first, first + every, ... of that call, counted from 1.
    """

    comparison: Literal["<", "<=", ">", ">="]
    threshold: float
    every: int = 1
    first: int = 1

    def __post_init__(self) -> None:
        if self.comparison not in _COMPARISONS:
            raise ValueError(f"the comparison must be <, <=, > or >=, not {self.comparison!r}")
        if self.every < 1 or self.first < 1:
            raise ValueError(f"every and first must be at least 1: {self}")

    def holds(self, order: float) -> bool:
        return bool(_COMPARISONS[self.comparison](order, self.threshold))
