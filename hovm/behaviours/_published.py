"""The field's standard twists. Each is short enough to copy and change.

Stored flocks hold a record of this code, so a released behaviour is copied to _superseded.py
before any edit.
"""

import math
from collections.abc import Sequence
from typing import Any

from hovm.behaviours._declaring import behaviour
from hovm.behaviours._protocols import Constants, Me, Neighbour


@behaviour(constants={"stiffness": 0.2})
def disks(me: Me, neighbours: Sequence[Neighbour], p: Constants) -> None:
    """Soft disks, one radius across, that push each other apart like springs."""
    for other in neighbours:
        if 0 < other.distance < p.radius:
            force = p.stiffness * (p.radius / other.distance - 1)
            me.push_x -= force * other.dx
            me.push_y -= force * other.dy
            me.push_z -= force * other.dz


@behaviour(constants={"strength": 10.0, "core": 0.2, "rest": 0.5, "reach": 0.8})
def cohesion(me: Me, neighbours: Sequence[Neighbour], p: Constants) -> None:
    """Turn towards far neighbours and away from near ones, after Grégoire, Chaté and Tu."""
    for other in neighbours:
        r = other.distance
        pull = -1e4 if r < p.core else 1.0 if r > p.reach else (r - p.rest) / (p.reach - p.rest) / 4
        if r > 0:
            weight = p.strength * pull / (r * (len(neighbours) + 1))
            me.ux += weight * other.dx
            me.uy += weight * other.dy
            me.uz += weight * other.dz


@behaviour(constants={"repel": 1.0, "align": 3.0, "turn": 0.07})
def zones(me: Me, neighbours: Sequence[Neighbour], p: Constants) -> None:
    """Avoid the nearest, follow the next and approach the furthest, after Couzin and others."""
    if p.turn < 0:
        raise ValueError("turn is the largest turn in a step, and cannot be negative")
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
    if p.turn < math.pi and _dot(wish, heading) < math.cos(p.turn):
        aside = _add(wish, heading, -_dot(wish, heading))
        wish = _add(heading, _unit(aside), math.tan(p.turn))
        if p.turn > math.pi / 2:  # where the tangent is that of the opposite direction
            is_straight_behind = _dot(aside, aside) <= 1e-24  # so neither side is nearer
            wish = heading if is_straight_behind else _unit(_add((0.0, 0.0, 0.0), wish, -1.0))
    me.ux, me.uy, me.uz = wish


def _add(a: Any, b: Any, times: float) -> Any:
    """The vector a + times * b."""
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


def _dot(a: Any, b: Any) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _unit(a: Any) -> Any:
    """The vector a / |a|. Zero stays zero."""
    return _add((0.0, 0.0, 0.0), a, 1 / max(math.sqrt(_dot(a, a)), 1e-100))


@behaviour(constants={"strength": 0.1, "share": 0.1, "direction": 0.0})
def informed(me: Me, neighbours: Sequence[Neighbour], p: Constants) -> None:
    """A share of the particles also feels a field, at the angle `direction` from x."""
    if (me.id + 1) * 0.6180339887498949 % 1 < p.share:  # the golden ratio spreads them evenly
        me.ux += p.strength * math.cos(p.direction)
        me.uy += p.strength * math.sin(p.direction)


@behaviour(constants={"avoidance": 1.0})
def obstacles(me: Me, neighbours: Sequence[Neighbour], p: Constants) -> None:
    """All species but the first stand still. Whoever sees one of them only steers away."""
    if me.species > 0:
        me.speed, me.eta, me.ux, me.uy, me.uz = 0.0, 0.0, me.ex, me.ey, me.ez
        return
    seen, x, y, z = 0, 0.0, 0.0, 0.0
    for other in neighbours:
        if other.species > 0 and other.distance > 0:
            r = other.distance
            seen, x, y, z = seen + 1, x + other.dx / r, y + other.dy / r, z + other.dz / r
    if seen:
        away = -p.avoidance / seen
        me.ux, me.uy, me.uz = me.ex + away * x, me.ey + away * y, me.ez + away * z


@behaviour(constants={"turn": 1.0})
def arena(me: Me, neighbours: Sequence[Neighbour], p: Constants) -> None:
    """A round wall, half a radius inside the box. Beyond it, turn inwards and be put back."""
    x, y = me.x - p.lx / 2, me.y - p.ly / 2
    r, wall = math.hypot(x, y), (min(p.lx, p.ly) - p.radius) / 2
    if r > wall > 0:
        outwards = max((me.ux * x + me.uy * y) / r, 0.0)
        me.ux -= p.turn * outwards * x / r
        me.uy -= p.turn * outwards * y / r
        me.push_x -= (r - wall) / p.dt * x / r
        me.push_y -= (r - wall) / p.dt * y / r


@behaviour(constants={"stiffness": 0.1, "friction": 0.01}, memory={"spin": 0.0})
def inertia(me: Me, neighbours: Sequence[Neighbour], p: Constants) -> None:
    """The field turns a spin, and the spin turns the heading, after Cavagna and others."""
    if p.lz > 0:
        raise ValueError("inertia needs two dimensions")
    me.spin += p.stiffness * (me.ex * me.uy - me.ey * me.ux) - p.friction * me.spin
    cosine, sine = math.cos(me.spin), math.sin(me.spin)
    me.ux, me.uy = cosine * me.ex - sine * me.ey, sine * me.ex + cosine * me.ey
