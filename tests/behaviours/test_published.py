"""Each behaviour that ships, against its rule as the manual writes it."""

import numpy as np
import oracle
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose

import hovm

BOX = (6.0, 5.0)


def unit(vector):
    return vector / (norm(vector) or 1)


def directions(d):
    return d / norm(d, axis=1, keepdims=True)


def disks(x):
    def twist(i, others, d, e, own):
        own["push"] = -0.2 * (1 - norm(d, axis=1)) @ directions(d)

    return twist


def cohesion(x):
    def twist(i, others, d, e, own):
        r = norm(d, axis=1)
        f = np.select([r < 0.2, r < 0.8], [-1e4, (r - 0.5) / (4 * 0.3)], 1)
        own["u"] = own["u"] + 10 * f @ directions(d) / (len(r) + 1)

    return twist


def zones(x):
    def twist(i, others, d, e, own):
        r = norm(d, axis=1)
        follow = unit(e[i] + e[others[(r >= 0.4) & (r < 0.7)]].sum(axis=0))
        wish = unit(follow + unit(directions(d)[r >= 0.7].sum(axis=0)))
        if (r < 0.4).any():
            wish = unit(-directions(d)[r < 0.4].sum(axis=0))
        whole = np.arccos(np.clip(wish @ e[i], -1, 1))
        if whole > 0.5:  # along the great circle
            wish = (np.sin(whole - 0.5) * e[i] + np.sin(0.5) * wish) / np.sin(whole)
        own["u"] = wish

    return twist


def informed(x):
    def twist(i, others, d, e, own):
        if np.modf((i + 1) * (5**0.5 - 1) / 2)[0] < 0.3:
            own["u"] = own["u"] + 0.1 * np.array([np.cos(2), np.sin(2)])

    return twist


def obstacles(x):
    def twist(i, others, d, e, own):
        if i >= 72:
            own |= {"u": e[i], "speed": 0, "eta": 0}
        elif (others >= 72).any():
            own["u"] = e[i] - directions(d)[others >= 72].mean(axis=0)

    return twist


def arena(x):
    def twist(i, others, d, e, own):
        if (beyond := norm(x[i] - (3, 2.5)) - 2) > 0:
            out = unit(x[i] - (3, 2.5))
            own |= {"u": own["u"] - max(own["u"] @ out, 0) * out, "push": -beyond * out}

    return twist


def inertia(x):
    def twist(i, others, d, e, own):
        angle = np.angle(complex(*e[i])) + 0.1 * (complex(*own["u"]) / complex(*e[i])).imag
        own["u"] = np.array([np.cos(angle), np.sin(angle)])

    return twist


CASES = [
    (disks, {"dynamics": "langevin", "coupling": 0}),
    (disks, {"box": (3.0, 3.0, 4.0), "eta": 0}),
    (cohesion, {"alpha": 1}),
    (zones, {"box": (4.0, 4.0, 4.0), "eta": 0, "constants": "repel=0.4,align=0.7,turn=0.5"}),
    (informed, {"constants": {"share": 0.3, "direction": 2}}),
    (obstacles, {"species": [{"share": 0.8}, {"share": 0.2}]}),
    (arena, {}),
    (inertia, {"alpha": 1}),
]


@pytest.mark.parametrize(("literal", "more"), CASES, ids=[case[0].__name__ for case in CASES])
def test_one_step(literal, more):
    keywords = {"box": BOX, "eta": 0.5, "behaviour": literal.__name__} | more
    x, e = oracle.random_state(90, keywords["box"])
    oracle.assert_matches(x, e, twist=literal(x), **keywords)


def test_all_that_ship_are_tested():
    assert {literal.__name__ for literal, _ in CASES} == set(dir(hovm.behaviours))


def test_a_lone_spin_decays_and_turns_the_heading():
    sim = hovm.Simulation(n=1, box=5, alpha=1, eta=0, start="ordered", behaviour="inertia")
    sim.set_state(memory={"spin": 0.02})
    sim.advance(50)
    spins = 0.02 * 0.99 ** np.arange(1, 51)
    assert_allclose([sim.frame.memory["spin"][0], sim.angles[0]], [spins[-1], spins.sum()])


@hovm.behaviour(constants={"stiffness": 0.2})
def twice(me, neighbours, p):
    hovm.behaviours.disks(me, neighbours, p)
    hovm.behaviours.disks(me, neighbours, p)


def test_one_behaviour_calls_another():
    doubled = hovm.Simulation(n=50, seed=1, behaviour="disks", constants={"stiffness": 0.4})
    assert_allclose(hovm.Simulation(n=50, seed=1, behaviour=twice).run(3), doubled.run(3))
