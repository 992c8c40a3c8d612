"""Ordinary Python with neighbours works when compiled, or gets advice that does."""

import numpy as np
import pytest

import hovm
from hovm import Simulation

TABLE = np.array([[1.0, 2.0], [3.0, 4.0]])


class Settings:
    size = 2.0


SIZE = Settings.size


def count_pairs(me, neighbours):
    for first in neighbours:
        for second in neighbours:
            me.same += (first is second) + 10 * (first == second)
            me.different += (first is not second) + 10 * (first != second)


def count_matches(me, neighbours):
    """With names that may be None."""
    chosen = None
    twin = None
    for other in neighbours:
        me.matches += (other is chosen) + (other == chosen) + (other is me) + (other == me)
        me.nones += chosen is twin
        chosen = other
        twin = other
    for other in neighbours:
        me.matches += (other is chosen) + 10 * (chosen == other) + 100 * (other in neighbours)


def idioms(me, neighbours, p):
    count_pairs(me, neighbours)
    count_matches(me, neighbours)
    me.nearest = min(neighbours, key=lambda other: other.distance).distance
    me.furthest = max(neighbours, key=lambda other: other.distance).distance
    me.tie = max(neighbours, key=lambda other: other.species) is neighbours[0]
    me.sliced = len(neighbours[1:]) + 10 * (neighbours[::-1][0] is neighbours[2])
    me.rounded = round(0.15 * (me.step + 1), ndigits=1)
    me.advised = TABLE[int(me.advised), 1] + SIZE


@pytest.mark.parametrize("debug", [False, True])
def test_idioms_give_pythons_result(debug):
    expected = {"same": 33, "different": 66, "matches": 311, "nones": 3, "tie": 1}
    expected |= {"sliced": 12, "rounded": 0.1, "advised": 4}
    memory = dict.fromkeys([*expected, "nearest", "furthest"], 0)
    declared = hovm.behaviour(memory=memory, debug=debug)(idioms)
    sim = Simulation(n=20, box=6, nearest=3, behaviour=declared, seed=1)
    apart = (sim.positions[None] - sim.positions[:, None] + 3) % 6 - 3
    distances = np.sort(np.linalg.norm(apart, axis=2), axis=1)
    expected |= {"nearest": distances[:, 1], "furthest": distances[:, 3]}
    sim.advance(1)
    for name, values in expected.items():
        np.testing.assert_allclose(sim.frame.memory[name], values, atol=1e-12, err_msg=name)


def identical_numbers(me, neighbours, p):
    me.ux = me.x is me.y


def identical_numbers_in_a_key(me, neighbours, p):
    me.ux = min(neighbours, key=lambda other: other.dx is other.dy).dx


def key_with_a_constant(me, neighbours, p):
    me.ux = min(neighbours, key=lambda other: other.dx - p.radius).dx


def has_a_default(me, neighbours, p):
    me.ux = max([other.dx for other in neighbours], default=0.0)


def float_in_a_table(me, neighbours, p):
    me.ux = TABLE[me.x, 0]


def float_in_neighbours(me, neighbours, p):
    me.ux = neighbours[me.x].dx


def catches_one_kind(me, neighbours, p):
    try:
        me.ux = 1 / len(neighbours)
    except ZeroDivisionError:
        me.ux = 0


def reverses(me, neighbours, p):
    for other in reversed(neighbours):
        me.ux = other.dx


def reads_a_class(me, neighbours, p):
    me.ux = Settings.size


@pytest.mark.parametrize(
    ("function", "advice"),
    [
        (identical_numbers, "Write == or !="),
        (identical_numbers_in_a_key, "Write == or !="),
        (key_with_a_constant, "cannot use the variable p from outside"),
        (has_a_default, "and no default"),
        (float_in_a_table, "Put int() round it"),
        (float_in_neighbours, "Put int() round it"),
        (hovm.behaviour(float_in_a_table, debug=True), "Put int() round it"),
        (hovm.behaviour(float_in_neighbours, debug=True), "Put int() round it"),
        (catches_one_kind, "`except Exception:`"),
        (reverses, "Write x[::-1]"),
        (reads_a_class, "VALUE = Settings.value"),
    ],
)
def test_the_rest_gets_plain_advice(function, advice):
    with pytest.raises(ValueError, match=r"test_idioms.py, line \d+") as caught:
        Simulation(n=10, behaviour=function).advance(1)
    assert advice in str(caught.value)
