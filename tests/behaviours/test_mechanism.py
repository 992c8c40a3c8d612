"""A user's function against the same rule in NumPy, and what it may rely on."""

import math
import pickle
import subprocess
import sys

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hovm
from hovm import Simulation


def softened(distance):
    return math.exp(-distance)


@hovm.behaviour(constants={"pull": 0.3, "jitter": 0, "leap": 0}, memory={"met": 2.0, "heard": 0.0})
def everything(me, neighbours, p):
    for other in neighbours:
        weight = p.pull * softened(other.distance) * (1 + other.species) + 0.01 * other.met
        me.ux += weight * other.dx + 0.1 * other.ey
        me.uy += weight * other.dy - 0.1 * other.ex
        me.uz += weight * other.dz + 0.1 * other.ez
        me.heard += other.id
    me.push_x = 0.01 * me.y * me.ey + p.leap + p.jitter * me.normal()
    me.push_y = 0.01 * me.x * me.ex / p.lx + 0.001 * p.radius * p.ly * p.dt
    me.push_z = 0.01 * me.z * me.ez * p.lz
    me.speed *= 1 + me.species + me.id % 3
    me.eta *= 1 / (1 + len(neighbours))
    me.met += len(neighbours) + me.step


@hovm.behaviour(memory={"uniform_1": 0, "uniform_2": 0, "gauss": 0, "ends": 0})
def idle(me, neighbours, p):
    me.uniform_1, me.uniform_2, me.gauss = me.uniform(), me.uniform(), me.normal()
    if neighbours:
        by_index = 0
        for k, other in enumerate(neighbours):
            by_index += neighbours[k].id == other.id == neighbours[k - len(neighbours)].id
        me.ends = by_index - len(neighbours)


def literal_everything(x, met, keywords):
    box, dt = (*keywords["box"], 0), keywords.get("dt", 1)
    kind = oracle.species_of(len(x), keywords.get("species", [{"share": 1}]))
    after = {"met": met.copy(), "heard": np.zeros(len(x))}

    def twist(i, others, d, e, own):
        weight = 0.3 * np.exp(-np.linalg.norm(d, axis=1)) * (1 + kind[others]) + 0.01 * met[others]
        turned = (e[others][:, [1, 0, -1]] * [1, -1, 1])[:, : len(box) - 1]
        own["u"] = own["u"] + weight @ d + 0.1 * turned.sum(axis=0)
        sideways = 0.001 * keywords.get("radius", 1) * box[1] * dt
        push = [x[i, 1] * e[i, 1], x[i, 0] * e[i, 0] / box[0], x[i, -1] * e[i, -1] * box[2]]
        own["push"] = (0.01 * np.array(push) + [0, sideways, 0])[: len(box) - 1]
        own["speed"] *= 1 + kind[i] + i % 3
        own["eta"] /= 1 + len(others)
        after["met"][i] += len(others)
        after["heard"][i] = others.sum()

    return twist, after


TWO_KINDS = [{"share": 0.4, "speed": 0.2, "eta": 2.0}, {"share": 0.6}]
VARIANTS = {
    "plain": {"eta": 1.0, "alpha": 0.3, "radius": 1.2},
    "crowded": {"box": (1.5, 2.5), "eta": 1.0},
    "3D": {"box": (3.0, 4.0, 2.5), "noise": "vectorial", "eta": 0.4},
    "nearest": {"nearest": 5, "eta": 1.0},
    "nearest in 3D, with vision": {"nearest": 9, "box": (3.0, 3.0, 3.0), "vision": 4.0},
    "vision": {"vision": 3.0, "alignment": "nematic"},
    "walls": {"walls": "xy", "speed": 0.4, "rule": "equations"},
    "species": {"species": TWO_KINDS, "affinity": [[1, -1], [0.5, 1]], "eta": 0.5},
    "terms": {"terms": {(2, -1): 1.0}, "chirality": 0.2},
    "voronoi": {"voronoi": True, "eta": 1.0},
    "triangles": {"triads": "triangles"},
    "langevin": {"dynamics": "langevin", "dt": 0.1, "eta": 1.0, "additive": True},
}


@pytest.fixture(params=["compiled", "as Python"])
def mode(request, monkeypatch):
    for declared in (everything, idle):
        monkeypatch.setattr(declared, "debug", request.param == "as Python")


@pytest.mark.parametrize("variant", VARIANTS)
def test_one_step_is_the_literal_one(variant, mode):
    keywords = {"box": (6.0, 5.0), "eta": 0, "seed": 3} | VARIANTS[variant]
    x, e = oracle.random_state(90, keywords["box"])
    twist, after = literal_everything(x, met := np.arange(90.0), keywords)
    sim = Simulation.from_state(x, e, behaviour=everything, **keywords)
    sim.set_state(memory={"met": met})
    assert_allclose(sim.alignment_field(), oracle.field(x, e, **keywords), atol=1e-10)
    sim.advance(1)
    moved, turned = oracle.step(x, e, twist=twist, **keywords)
    assert_allclose(sim.headings, turned, atol=1e-10)
    assert_allclose(oracle.separations(sim.positions, moved, sim.box), 0, atol=1e-10)
    for name, values in after.items():
        assert_array_equal(sim.frame.memory[name], values)


@pytest.mark.parametrize("variant", VARIANTS)
def test_one_that_changes_nothing_is_the_built_in_model(variant):
    keywords = {"n": 200, "box": (6.0, 5.0), "seed": 1} | VARIANTS[variant]
    with_it, without = Simulation(behaviour=idle, **keywords), Simulation(**keywords)
    assert_allclose(with_it.run(5), without.run(5), atol=1e-9)
    assert not with_it.frame.memory["ends"].any()


def test_draws_are_fresh_and_keyed(mode):
    def draws(seed, steps):
        sim = Simulation(n=1500, density=0.1, behaviour=idle, seed=seed)
        sim.advance(steps)
        return np.array([sim.frame.memory[name] for name in ("uniform_1", "uniform_2", "gauss")])

    first = draws(1, 1)
    assert_allclose(first[0], oracle.uniforms(1, 1500, 2) + 0.5, rtol=0, atol=1e-15)
    assert stats.kstest(first[1], "uniform").pvalue > 0.01
    assert stats.kstest(first[2], "norm").pvalue > 0.01
    assert np.abs(np.corrcoef([*first, *draws(1, 2), *draws(2, 1)]) - np.eye(9)).max() < 0.1


def state_of(sim):
    return np.column_stack([sim.positions, sim.headings, *sim.frame.memory.values()])


def test_threads_sets_and_resuming_give_the_same_bits(instruction_set, monkeypatch, tmp_path):
    keywords = {"n": 5000, "density": 3, "seed": 1, "behaviour": everything}
    keywords["constants"] = {"jitter": 0.1}
    pieces = Simulation(threads=2, **keywords)
    pieces.advance(3)
    pieces.save(tmp_path / "flock.npz")
    pieces = Simulation.load(tmp_path / "flock.npz", threads=3, behaviour=everything)
    pieces.advance(2)
    pieces = pickle.loads(pickle.dumps(pieces))
    pieces.advance(2)
    monkeypatch.setenv("HOVM_SIMD", hovm._core.INSTRUCTION_SETS[-1])
    whole = Simulation(threads=1, **keywords)
    whole.advance(7)
    assert_array_equal(state_of(pieces), state_of(whole))


def test_constants_change_without_compiling_and_memory_stays(monkeypatch):
    sim = Simulation(n=50, behaviour=everything, constants={"leap": 0.1}, seed=1)
    sim.advance(3)
    monkeypatch.setattr(hovm.behaviours._compiling, "_compile", None)
    before = sim.frame
    sim.update(constants={"pull": 2})
    assert sim.parameters["constants"] == "jitter=0;leap=0.1;pull=2"
    assert_array_equal(sim.frame.memory["met"], before.memory["met"])
    twin = pickle.loads(pickle.dumps(sim))
    twin.update(constants={"pull": 0.3})
    assert not sim.run(1).equals(twin.run(1))
    sim.update(behaviour=None)
    assert (sim.frame.memory, sim.parameters["constants"], sim.step) == ({}, "", 4)


def test_a_constant_may_have_the_name_of_a_parameter():
    @hovm.behaviour(constants={"radius": 7, "eta": 8}, memory={"seen": 0}, debug=True)
    def clash(me, neighbours, p):
        me.seen = p.radius * p.eta * p.lx

    sim = Simulation(n=5, box=2, behaviour=clash)
    sim.advance(1)
    assert (sim.frame.memory["seen"][0], sim.parameters["radius"], sim.eta) == (112, 1, 1)


@pytest.mark.parametrize("walls", ["", "y"])
def test_unwrapped_positions_follow_a_push_of_several_boxes(walls):
    keywords = {"n": 20, "box": 3, "speed": 0, "walls": walls, "constants": {"leap": 7.3}}
    sim = Simulation(behaviour=everything, **keywords)
    first = sim.frame
    sim.advance(10)
    assert_allclose((sim.frame.unwrapped - first.positions)[:, 0], 73, atol=0.31)


def test_without_a_behaviour_numba_is_not_imported():
    code = "import sys, hovm; hovm.sweep(n=9, eta=1, t_eq=1, t_sample=1, realizations=1)\n"
    subprocess.run([sys.executable, "-c", code + "assert 'numba' not in sys.modules"], check=True)
