"""The comparison with plain Python, NaN in memory, and the warnings of what has no effect."""

import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hovm
from hovm import Simulation
from hovm.behaviours import BehaviourError, _rounding, _runner
from hovm.behaviours._compiling import compiled_address
from hovm.behaviours._declaring import freeze

TINY_STUDY = {"n": 10, "t_eq": 0, "t_sample": 2, "realizations": 3, "progress": False}


@hovm.behaviour(constants={"below": 0.0}, memory={"lonely": 0.0})
def miscompiled(me, neighbours, p):
    if len(neighbours) < p.below:
        me.lonely = 1


@pytest.fixture(autouse=True)
def planted_difference(monkeypatch):
    """The compiled form of `miscompiled` is that of another function."""

    @hovm.behaviour(constants={"below": 0.0}, memory={"lonely": 0.0})
    def idle(me, neighbours, p):
        pass

    def address(rule):
        return compiled_address(freeze(idle) if rule.name == "miscompiled" else rule)

    monkeypatch.setattr(_runner, "compiled_address", address)
    monkeypatch.setattr(_rounding, "compiled_address", address)


def crowd_and_a_loner(loner, **keywords):
    positions = np.random.default_rng(1).uniform(0, 10, (2000, 2))
    positions[loner] = 15
    return Simulation.from_state(positions, np.zeros(2000), box=20, speed=0, seed=1, **keywords)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_particle_with_fewest_neighbours_is_compared(threads):
    sim = crowd_and_a_loner(1237, behaviour=miscompiled, constants={"below": 1}, threads=threads)
    before = sim.headings
    expected = r"particle 1237 at step 0.* me.lonely is 0.0 compiled, and 1.0 in Python"
    for _ in range(2):
        with pytest.raises(BehaviourError, match=expected):
            sim.advance(3)
    assert sim.step == 0
    assert_array_equal(sim.headings, before)


def test_it_compares_again_after_update_and_load(tmp_path):
    sim = crowd_and_a_loner(5, behaviour=miscompiled)
    sim.advance(2)
    sim.update(constants={"below": 1})
    sim.save(tmp_path / "flock.npz")
    for flock in (sim, Simulation.load(tmp_path / "flock.npz")):
        with pytest.raises(BehaviourError, match="particle 5 at step 2"):
            flock.advance(1)


def test_a_study_is_compared_each_time_that_it_fails():
    for _ in range(2):
        with pytest.raises(BehaviourError, match="something else when compiled"):
            hovm.sweep(behaviour=miscompiled, constants={"below": [0, 99]}, eta=1, **TINY_STUDY)


@hovm.behaviour(memory={"total": 0.0})
def chatty(me, neighbours, p):
    print("particle", me.id)
    me.total += me.normal()
    me.ux += me.uniform()


def test_comparing_changes_no_bit_and_prints_nothing(capsys, monkeypatch):
    compared = Simulation(n=5, behaviour=chatty, seed=1)
    compared.advance(2)
    assert capsys.readouterr().out.count("particle") == 10
    monkeypatch.setattr(_runner.Comparison, "begin", lambda *arguments: None)
    alone = Simulation(n=5, behaviour=chatty, seed=1)
    alone.advance(2)
    assert_array_equal(compared.headings, alone.headings)
    assert_array_equal(compared.frame.memory["total"], alone.frame.memory["total"])


@hovm.behaviour(memory={"above": 0.0})
def on_a_threshold(me, neighbours, p):
    """Python's sum of an array is pairwise, and the compiled one is not."""
    shares = np.full(40, me.x)
    me.above = shares.sum() > 40 * me.x


def test_a_threshold_that_rounding_flips_is_no_alarm(monkeypatch):
    for seed in range(5):
        Simulation(n=8, behaviour=on_a_threshold, seed=seed).advance(1)
    monkeypatch.setattr(_rounding, "_NUDGES", ())
    with pytest.raises(BehaviourError, match=r"me\.above"):
        Simulation(n=8, behaviour=on_a_threshold, seed=0).advance(1)


def test_the_copy_that_is_nudged_gives_the_flocks_own_answer(monkeypatch):
    """Or it would move every answer, and so explain any difference."""
    pairs = []

    def repeat(self, inputs, compiled):
        pairs.append((_rounding.call_compiled(self._frozen, inputs), compiled))

    monkeypatch.setattr(_runner.Comparison, "_difference", repeat)
    Simulation(n=60, dim=3, density=2, walls="y", behaviour="disks", seed=1).advance(1)
    Simulation(n=5, behaviour=chatty, seed=1).advance(1)
    assert len(pairs) >= 13
    for copy, original in pairs:
        assert copy == pytest.approx(original, abs=1e-12)


@pytest.mark.parametrize("debug", [False, True])
def test_only_a_new_nan_in_memory_stops_the_run(debug):
    @hovm.behaviour(memory={"nearest": math.inf, "target": math.nan, "gap": 0.0}, debug=debug)
    def forgets(me, neighbours, p):
        me.target = math.nan if me.step % 2 else 1.0
        if me.step == 3 and me.id == 4:
            me.gap = me.nearest - me.nearest

    sim = Simulation(n=10, behaviour=forgets, seed=1)
    with pytest.raises(BehaviourError, match=r"particle 4 at step 3: .*me\.gap at nan"):
        sim.advance(5)
    assert sim.step == 3
    sim.set_state(memory={"gap": math.nan})
    sim.advance(2)
    assert sim.step == 5


def pull_of(constants):
    return constants.pull


@hovm.behaviour(constants={"pull": 1, "idle": 1, "radius": 2, "eta": 1, "speed": 1}, debug=True)
def careless(me, neighbours, p):
    me.ux += pull_of(p) * p.radius * me.eta
    me.speed = p.speed


def warned(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return sorted(" ".join(str(warning.message).split()[:3]) for warning in caught)


def test_what_has_no_effect_is_named_once():
    expected = ["the constant eta", "the constant idle", "the constant radius"]
    sim = Simulation(n=10, dynamics="langevin")
    assert warned(lambda: Simulation(n=10, behaviour=careless)) == expected
    assert warned(lambda: sim.update(behaviour=careless)) == expected
    assert warned(lambda: sim.update(constants={"pull": 2})) == []
    assert warned(lambda: sim.update(coupling=0)) == ["coupling=0 also switches"]


def test_a_study_names_what_has_no_effect_once():
    swept = {"behaviour": careless, "constants": {"idle": [1, 2]}, "eta": [1, 2]}
    found = warned(lambda: hovm.sweep(**swept, **TINY_STUDY))
    assert found.count("the constant idle") == 1


def test_a_behaviour_that_calls_another_and_only_pushes_gets_no_warning():
    @hovm.behaviour(constants={"stiffness": 1}, debug=True)
    def brownian_disks(me, neighbours, p):
        hovm.behaviours.disks(me, neighbours, p)

    keywords = {"behaviour": brownian_disks, "dynamics": "langevin", "coupling": 0}
    assert warned(lambda: Simulation(n=10, **keywords)) == []


def test_the_rotational_diffusion_constant_is_half_of_eta_squared():
    sim = Simulation(n=20_000, density=1, dynamics="langevin", coupling=0, eta=1.2, seed=1)
    before = sim.angles
    sim.advance(100)
    correlation = np.cos(sim.angles - before)
    error = correlation.std() / math.sqrt(sim.n)
    assert correlation.mean() == pytest.approx(math.exp(-(1.2**2) / 2), abs=4 * error)
