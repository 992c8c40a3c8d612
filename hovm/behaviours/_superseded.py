"""Released behaviours that were corrected later. Flocks that they made still go on with them.

To correct one in _published.py, copy its function here unchanged, and list it in SUPERSEDED.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from hovm.behaviours import _published
from hovm.behaviours._declaring import Behaviour, FrozenBehaviour, freeze
from hovm.behaviours._published import _add, _dot, _unit


@dataclass(frozen=True)
class Superseded:
    release: str  # the last that had it
    function: Callable[..., None]
    successor: Behaviour
    fault: str
    is_wrong_at: Callable[[Mapping[str, float]], bool]  # these constants

    def in_place_of_successor(self, declared: Behaviour) -> FrozenBehaviour:
        """What `declared` was in that release: the successor, or a behaviour that calls it."""
        return freeze(declared, {self.successor.py_func: self.function})


def zones(me: Any, neighbours: Any, p: Any) -> None:
    """Avoid the nearest, follow the next and approach the furthest, after Couzin and others."""
    avoid, follow, approach = (0.0, 0.0, 0.0), (me.ex, me.ey, me.ez), (0.0, 0.0, 0.0)
    for other in neighbours:
        r = other.distance
        if 0 < r < p.repel:
            avoid = _add(avoid, (other.dx, other.dy, other.dz), -1 / r)
        elif r < p.align:
            follow = _add(follow, (other.ex, other.ey, other.ez), 1.0)
        else:
            approach = _add(approach, (other.dx, other.dy, other.dz), 1 / r)
    wish = _unit(avoid if _dot(avoid, avoid) > 0 else _add(_unit(follow), _unit(approach), 1.0))
    heading = me.ex, me.ey, me.ez
    if _dot(wish, heading) < math.cos(p.turn):
        aside = _unit(_add(wish, heading, -_dot(wish, heading)))
        wish = _add(heading, aside, math.tan(p.turn))
    me.ux, me.uy, me.uz = wish


SUPERSEDED = (
    Superseded(
        release="0.3.0",
        function=zones,
        successor=_published.zones,
        fault="turns particles the wrong way when turn is above pi/2",
        is_wrong_at=lambda constants: constants.get("turn", 0) > math.pi / 2,
    ),
)
