"""record_orders, against a loop of update, advance and order."""

import operator
import signal
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hovm
from hovm import Simulation
from hovm._native import crossings
from hovm.behaviours._comparing import Comparison
from hovm.simulation import OrderStop, images_of, memory_of, model_of, record_orders

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def restless(me, neighbours, p):
    me.noise_so_far += me.eta
    me.push_x = 0.1 * me.noise_so_far


COMPILED = hovm.behaviour(memory={"noise_so_far": 0.0})(restless)
PLAIN = hovm.behaviour(memory={"noise_so_far": 0.0}, debug=True)(restless)
VARIANTS = {
    "plain": {},
    "mixed": {"precision": "mixed", "noise": "vectorial"},
    "fixed": {"precision": "fixed"},
    "nematic": {"alignment": "nematic", "walls": "y"},
    "fixed nematic": {"precision": "fixed", "alignment": "nematic"},
    "3D": {"dim": 3},
    "3D nematic": {"dim": 3, "alignment": "nematic"},
    "nearest": {"nearest": 4},
    "voronoi": {"voronoi": True},
    "langevin": {"dynamics": "langevin"},
    "species": {"species": "share=0.25,eta=2/share=0.75,speed=0.2"},
    "long steps": {"speed": 7},
    "compiled behaviour": {"behaviour": COMPILED},
    "plain behaviour": {"behaviour": PLAIN, "n": 12},
    "threads": {"n": 2500, "threads": 2},
    "fixed threads": {"n": 2500, "threads": 2, "precision": "fixed"},
    "3D nematic threads": {"n": 1100, "threads": 2, "dim": 3, "alignment": "nematic"},
}
STEPS = 24
ETAS = np.linspace(0, 3, STEPS)
ALPHAS = np.minimum(np.abs(np.linspace(-1.2, 1.2, STEPS)), 1)  # the core has a shortcut at 1


def twins(counting=False, **variant):
    if variant.get("behaviour") is COMPILED:
        pytest.importorskip("numba")
    model = {"n": 80, "density": 2, "speed": 0.5, "seed": 3} | variant
    sims = [Simulation(**model) for _ in range(2)]
    for sim in sims:
        sim.advance(3)
        if counting:
            images_of(sim)
    return sims


def by_hand(sim, etas, alphas):
    orders = []
    for eta, alpha in zip(etas, alphas, strict=True):
        sim.update(eta=eta, alpha=alpha)
        sim.advance(1)
        orders.append(sim.order)
    return np.array(orders)


def assert_alike_now_and_later(sim, twin):
    assert sim.step == twin.step
    assert model_of(sim) == model_of(twin)
    assert_array_equal(images_of(sim), images_of(twin))
    sim.advance(2)
    twin.advance(2)
    assert_array_equal(sim.positions, twin.positions)
    assert_array_equal(sim.headings, twin.headings)
    np.testing.assert_equal(memory_of(sim), memory_of(twin))


@pytest.mark.parametrize("counting", [False, True], ids=["wrapped", "counting crossings"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_ramps_and_stops_have_the_bits_of_a_loop(variant, counting):
    sim, twin = twins(counting, **VARIANTS[variant])
    expected = by_hand(twin, ETAS[:19], ALPHAS[:19])
    orders = []
    for start, end in pairwise([0, 1, 1, 12]):
        orders += list(
            record_orders(sim, end - start, etas=ETAS[start:end], alphas=ALPHAS[start:end])
        )
    # It holds only if the core's order is not even one bit too low.
    stop = OrderStop(">=", expected[-1], every=2, first=7)
    orders += list(record_orders(sim, 12, stop=stop, etas=ETAS[12:], alphas=ALPHAS[12:]))
    assert_array_equal(orders, expected)
    assert_alike_now_and_later(sim, twin)


@pytest.mark.parametrize("comparison", COMPARISONS)
@pytest.mark.parametrize(("every", "first"), [(1, 1), (3, 2), (2, 9), (5, 24), (1, 25)])
def test_it_stops_at_the_first_check_that_holds(comparison, every, first):
    _, twin = twins()
    orders = twin.run(STEPS)["order"].to_numpy()
    for threshold in orders[::3]:  # ties tell < from <=
        stop = OrderStop(comparison, threshold, every, first)
        holds = COMPARISONS[comparison](orders, threshold)
        assert [stop.holds(order) for order in orders] == list(holds)
        passages = [step for step in range(first, STEPS + 1, every) if holds[step - 1]]
        taken = min(passages, default=STEPS)
        sim, _ = twins(counting=True)
        assert_array_equal(record_orders(sim, STEPS, stop=stop), orders[:taken])
        assert sim.step == 3 + taken


@pytest.mark.parametrize("variant", ["plain", "fixed", "3D nematic"])
def test_perfect_order_has_the_same_bits(variant):
    sim, twin = twins(start="ordered", eta=0, **VARIANTS[variant])
    assert_array_equal(record_orders(sim, 3), by_hand(twin, [0] * 3, [0] * 3))


def test_a_rounding_error_at_a_limit_is_mended_as_update_does():
    sim, twin = twins()
    alphas = np.array([0.5, 1.0000000000000002])
    assert_array_equal(record_orders(sim, 2, alphas=alphas), by_hand(twin, [1, 1], alphas))
    assert_alike_now_and_later(sim, twin)


@pytest.mark.parametrize(
    ("ramp", "message"),
    [
        ({"etas": [1, -1, 1]}, "eta must be"),
        ({"etas": [1, np.nan, 1]}, "eta must be"),
        ({"etas": [0, 1e-9, 1]}, "resolves eta"),
        ({"etas": [1, 2, 1], "alphas": [0, 1.5, 0]}, "alpha must be"),
        ({"etas": [1, 1]}, "shape"),
    ],
)
def test_what_update_refuses_is_refused_before_any_step(ramp, message):
    sim, twin = twins(precision="fixed")
    with pytest.raises(ValueError, match=message):
        record_orders(sim, 3, **ramp)
    assert_alike_now_and_later(sim, twin)


def test_a_ramp_without_effect_warns():
    sim, _ = twins(species="share=0.5,eta=1/share=0.5,eta=2")
    with pytest.warns(UserWarning, match="eta has no effect"):
        record_orders(sim, STEPS, etas=ETAS)


def test_a_ramp_compares_a_behaviour_with_python_at_each_doubling(monkeypatch):
    sim, _ = twins(behaviour=COMPILED)
    compared = []
    monkeypatch.setattr(Comparison, "begin", lambda self, step, in_study: compared.append(step))
    record_orders(sim, 11, etas=ETAS[:11])
    record_orders(sim, 13, etas=ETAS[11:])
    assert [step - 2 for step in compared] == [1, 2, 4, 8, 16]


@pytest.mark.parametrize("counting", [False, True], ids=["wrapped", "counting crossings"])
@pytest.mark.parametrize("variant", ["fixed", "nearest", "compiled behaviour"])
def test_interrupt_leaves_a_whole_step_with_its_eta(variant, counting):
    sim, twin = twins(counting, **VARIANTS[variant])
    etas = np.linspace(1, 2, 10**6)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.04)
        with pytest.raises(KeyboardInterrupt):
            record_orders(sim, len(etas), etas=etas)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    taken = sim.step - twin.step
    record_orders(twin, taken, etas=etas[:taken])
    assert sim.eta == [1, *etas[:taken]][-1]
    assert_alike_now_and_later(sim, twin)


def test_interrupt_while_crossings_are_counted_loses_none(monkeypatch):
    sim, twin = twins(counting=True)
    count_crossings = crossings.count_crossings

    def interrupted_once(*arguments):
        monkeypatch.setattr(crossings, "count_crossings", count_crossings)
        raise KeyboardInterrupt

    monkeypatch.setattr(crossings, "count_crossings", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        record_orders(sim, STEPS, etas=ETAS, alphas=ALPHAS)
    taken = sim.step - twin.step
    by_hand(twin, ETAS[:taken], ALPHAS[:taken])
    assert images_of(twin).any()
    assert_alike_now_and_later(sim, twin)
