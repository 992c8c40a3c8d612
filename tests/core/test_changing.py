"""set_state and update, against a flock that is left alone and against the literal equations."""

import copy
import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hovm
from hovm import Simulation
from hovm.frame import minimum_image, periods
from hovm.simulation import frame_without_counting, velocities

SPECIES = "share=0.25/share=0.75,speed=0.2"
MODELS = [
    {},
    {"precision": "fixed"},
    {"dim": 3, "walls": "z"},
    {"nearest": 4, "alignment": "nematic"},
    {"species": SPECIES, "affinity": "1,-1/0.5,1"},
]


def twins(**model):
    sims = [Simulation(n=120, density=3, seed=5, **model) for _ in range(2)]
    for sim in sims:
        sim.advance(7)
    return sims


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_putting_back_what_was_there_changes_no_bit(model):
    sim, twin = twins(**model)
    for _ in range(5):
        sim.set_state(positions=sim.positions)
        sim.update(speed=0.5)
        sim.update(**twin.parameters)
        assert sim.run(3).equals(twin.run(3))
    assert_array_equal(sim.positions, twin.positions)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_each_particle_gets_its_own_row(model):
    sim, twin = twins(**model)
    sim.set_state(headings=-3 * sim.headings)
    assert_allclose(sim.headings, -twin.headings, atol=1e-4)
    assert_array_equal(sim.positions, twin.positions)
    sim.set_state(twin.positions[::-1])
    assert_allclose(
        [sim.positions[::-1], -sim.headings], [twin.positions, twin.headings], atol=1e-4
    )
    assert (sim.step, sim.seed) == (7, 5)


def test_a_flock_kicked_at_every_step_still_draws_fresh_noise():
    """Lone particles turn by the noise alone, so their order decays as (sin(eta/2) / (eta/2))^t."""
    sim = Simulation(n=20_000, radius=1e-6, eta=1, start="ordered", seed=1)
    for _ in range(12):
        sim.set_state(angles=sim.angles + 0.3)
        sim.advance(1)
    assert sim.order == pytest.approx((np.sin(0.5) / 0.5) ** 12, abs=0.012)


@pytest.mark.parametrize(
    "changes",
    [
        {"speed": 0.1, "chirality": 0.2},
        {"radius": 2, "rule": "equations"},
        {"alignment": "nematic", "walls": "xy", "vision": 3},
        {"species": SPECIES, "nearest": 3},
        {"dynamics": "langevin", "dt": 0.1},
    ],
    ids=str,
)
@pytest.mark.parametrize("precision", ["double", "fixed"])
def test_an_updated_flock_steps_as_one_that_was_made_so(changes, precision, tmp_path):
    sim, twin = twins(precision=precision)
    sim.update(precision="double", **changes)
    made = Simulation(n=120, density=3, seed=5, **changes)
    made.advance(7)
    made.set_state(twin.positions, twin.headings)
    sim.save(tmp_path / "a.npz")
    loaded = Simulation.load(tmp_path / "a.npz")
    for flock in (sim, made, loaded):
        flock.advance(2)
    assert sim.parameters == made.parameters
    assert_allclose([sim.positions, sim.headings], [made.positions, made.headings], atol=1e-9)
    assert_array_equal(loaded.positions, sim.positions)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sim: sim.update(n=5), "n cannot change"),
        (lambda sim: sim.update(speed=1, box=9), "box cannot change"),
        (lambda sim: sim.update(start="ordered"), "start cannot change"),
        (lambda sim: sim.update(species="share=0.5/share=0.5"), "shares of the species"),
        (lambda sim: sim.update(speed=None), "speed must be"),
        (lambda sim: sim.update(v0=1), "nearest valid one is 'speed'"),
        (lambda sim: sim.update(precision="fixed", nearest=3), "does not support"),
        (lambda sim: sim.set_state(), "needs positions"),
        (lambda sim: sim.set_state(sim.positions[1:]), r"shape \(120, 2\)"),
        (lambda sim: sim.set_state(sim.positions + 9), "beyond a wall"),
        (lambda sim: sim.set_state(sim.positions / 2, 0 * sim.headings), "heading is 0"),
        (lambda sim: sim.set_state(headings=sim.headings, angles=sim.angles), "not both"),
        (lambda sim: sim.set_state(angles=np.exp(1j * sim.angles)), "complex"),
    ],
)
def test_a_refused_change_leaves_the_flock_as_it_was(change, message):
    sim, twin = twins(species=SPECIES, walls="y")
    with pytest.raises(ValueError, match=message):
        change(sim)
    assert sim.run(3).equals(twin.run(3))


def test_assignments_point_to_the_call_that_works():
    sim = Simulation(n=9)
    with pytest.raises(AttributeError, match=r"sim\.update\(speed=1\)"):
        sim.speed = 1
    with pytest.raises(AttributeError, match=r"sim\.set_state\(positions="):
        sim.positions += 1


def test_a_parameter_that_every_species_overrides_is_not_varied_in_silence():
    species = "share=0.5,eta=1,speed=0/share=0.5,eta=2,speed=1"
    small = {"n": 10, "t_eq": 0, "t_sample": 4, "species": species}
    with pytest.warns(UserWarning, match="eta has no effect"):
        Simulation(species=species).eta = 3
    for study in (hovm.sweep, hovm.hysteresis, hovm.locate):
        with pytest.raises(ValueError, match="varying eta has no effect"):
            study(eta=[1, 2], **small)
    with pytest.raises(ValueError, match=r"varying speed.*speed=0:1:0.5"):
        hovm.sweep(eta=1, speed=[1, 2], **small)
    advised = small | {"species": species.replace("speed=0/", "speed=0:1:0.5/"), "realizations": 1}
    assert len(hovm.sweep(eta=1, **advised).summary) == 3
    with pytest.warns(UserWarning, match="at some points"):
        hovm.sweep(eta=[1, 2], **advised | {"species": [species, None]})


@pytest.mark.parametrize("model", [*MODELS, {"speed": 7}, {"speed": 7, "move": "old"}], ids=str)
def test_frames_far_apart_know_the_whole_way(model, tmp_path):
    sim, twin = twins(**{"speed": 0.5} | model)
    path = twin.positions
    frames = [sim.frame]
    for _ in range(40):
        before = frame_without_counting(twin)
        twin.advance(1)
        after = frame_without_counting(twin)
        if "walls" in model:  # the moves are short, and a mirror spoils the sum of headings
            path = path + minimum_image(after.positions - before.positions, periods(after))
        else:
            path = path + velocities(twin, before if model.get("move") == "old" else after)
    series = sim.run(17)
    sim.save(tmp_path / "a.npz")
    sim = Simulation.load(tmp_path / "a.npz")
    sim.advance(23)
    assert_allclose(sim.frame.unwrapped, path, atol=1e-2)
    assert_array_equal(sim.positions, twin.positions)
    assert series.equals(twins(**{"speed": 0.5} | model)[0].run(17))
    table = hovm.analysis.mean_squared_displacement([*frames, sim.frame])
    assert table["msd"].item() == pytest.approx(
        np.square(path - frames[0].positions).sum(1).mean(), rel=1e-3
    )


def test_checkpoints_that_counted_no_crossings_give_no_displacement():
    sim = Simulation(n=20, box=10, speed=0.5, eta=0, start="ordered")
    copies = [sim.advance(16) or copy.copy(sim) for _ in range(3)]
    with pytest.raises(ValueError, match="may cross half the box"):
        hovm.analysis.mean_squared_displacement([flock.frame for flock in copies])
    live = [sim.advance(16) or sim.frame for _ in range(3)]
    assert hovm.analysis.mean_squared_displacement(live)["msd"].tolist() == pytest.approx([64, 256])
    assert dataclasses.replace(live[2], positions=live[2].positions / 2).unwrapped is None
