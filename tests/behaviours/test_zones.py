"""The zones that a radius leaves in sight, wide turns, and flocks of the superseded rule."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hovm
from hovm import Simulation
from hovm.behaviours import _superseded
from hovm.behaviours._declaring import Behaviour, freeze
from hovm.behaviours._registry import revisions
from hovm.cli import main
from hovm.model import constants_in

VERSION_3 = Path(__file__).parents[1] / "fixtures" / "version-3"
RELEASED = VERSION_3 / "zones-step-3.npz"  # made by 0.3.0, with turn = 2


def turned(distance, bearing, angle, **keywords):
    """The new angle of a particle that heads along x, and has one neighbour."""
    positions = [[5, 5], [5 + distance * np.cos(bearing), 5 + distance * np.sin(bearing)]]
    sim = Simulation.from_state(positions, [0, angle], box=10, eta=0, behaviour="zones", **keywords)
    sim.advance(1)
    return sim.angles[0]


@pytest.mark.parametrize(
    ("distance", "angle", "expected"), [(0.1, 1, -0.07), (0.4, -1, -0.07), (0.8, -1, 0.07)]
)
def test_the_defaults_avoid_follow_and_approach(distance, angle, expected):
    assert turned(distance, np.pi / 2, angle) == pytest.approx(expected)


@pytest.mark.parametrize(("turn", "expected"), [(1, 1), (2, 2), (3, 2.8), (4, 2.8), (7, 2.8)])
def test_a_wide_turn_goes_towards_the_wish(turn, expected):
    assert turned(0.1, 2.8 - np.pi, 0, constants={"turn": turn}) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keywords", "repel", "align"),
    [
        ({}, 0.2, 0.6),
        ({"radius": 3}, 0.6, 1.8),
        ({"radius": 4}, 1, 3),
        ({"nearest": 6}, 1, 3),
        ({"radius": 2.5, "constants": {"align": 2}}, 1, 2),
    ],
)
def test_defaults_change_only_where_the_radius_hid_a_zone(keywords, repel, align):
    with warnings.catch_warnings(action="error"):
        sim = Simulation(n=20, box=10, behaviour="zones", **keywords)
    expected = {"repel": repel, "align": align, "turn": 0.07}
    assert constants_in(sim.parameters["constants"]) == expected


def test_a_hidden_zone_is_named():
    with pytest.warns(UserWarning, match="beyond the radius, 2, .* align = 3 never"):
        Simulation(n=20, box=10, behaviour="zones", radius=2, constants={"align": 3})
    sim = Simulation(n=20, behaviour="cohesion")
    with pytest.warns(UserWarning, match="reach = 0.8 never"):
        sim.update(radius=0.7)


def test_narrow_turns_have_the_bits_of_the_released_rule():
    with pytest.warns(UserWarning, match="zones of hovm 0.3.0"):
        old, new = Simulation.load(RELEASED), Simulation.load(RELEASED)
    old.update(constants={"turn": 0.5}, noise="vectorial")
    new.update(constants={"turn": 0.5}, noise="vectorial", behaviour="zones")
    assert old.parameters["behaviour_code"] != new.parameters["behaviour_code"]
    assert_array_equal(old.run(10), new.run(10))


@pytest.mark.filterwarnings("ignore:these flocks keep")
@pytest.mark.parametrize("behaviour", [None, "zones"])
def test_a_released_flock_goes_on_with_its_own_rule(behaviour):
    with pytest.warns(UserWarning, match=r"wrong way .* sim.update\(behaviour='zones'\)"):
        sim = Simulation.load(RELEASED, behaviour=behaviour)
    sim.advance(1)
    released = Simulation.load(VERSION_3 / "zones-step-4.npz")
    assert_allclose(sim.headings, released.headings, atol=1e-12)

    corrected = Simulation.load(RELEASED)
    corrected.update(behaviour="zones")
    corrected.advance(1)
    assert np.abs(corrected.headings - released.headings).max() > 1


def test_a_released_run_goes_on_by_the_same_command(tmp_path, capsys):
    with pytest.warns(UserWarning, match="wrong way"):
        sim = Simulation.load(RELEASED)
    command = ["run", "--behaviour", "zones", "--out", str(tmp_path), "--quiet", "--steps"]
    assert main([*command, "3", "--n", "30"]) == 0
    shutil.copy(RELEASED, tmp_path / "checkpoint.npz")
    assert main([*command, "4"]) == 0
    with pytest.warns(UserWarning, match="wrong way"):
        assert Simulation.load(tmp_path / "checkpoint.npz").parameters == sim.parameters


def test_a_behaviour_that_calls_zones_keeps_its_released_record():
    def calling(zones):
        def mine(me, neighbours, p):
            zones(me, neighbours, p)

        return Behaviour(mine, hovm.behaviours.zones.constants, None, False)

    today, released = revisions(calling(hovm.behaviours.zones))
    assert today.code != released.code == freeze(calling(_superseded.zones)).code


STUDY = {"behaviour": "zones", "n": 20, "eta": 1, "t_eq": 5, "t_sample": 40}


def test_a_study_takes_the_defaults_of_each_radius():
    summary = hovm.sweep(**STUDY, box=10, radius=[1, 4], realizations=1).summary
    assert dict(zip(summary["radius"], summary["constant_align"], strict=True)) == {1: 0.6, 4: 3}


def test_a_released_folder_goes_on_with_its_own_rule(tmp_path):
    folder = shutil.copytree(VERSION_3 / "zones-folder", tmp_path / "zones")
    with pytest.warns(UserWarning, match="repel = 1 and align = 3"):
        summary = hovm.sweep(**STUDY, realizations=2, out=folder).summary
    released = revisions(hovm.behaviours.zones)[1]
    assert summary[["behaviour_code", "realizations"]].to_numpy().tolist() == [[released.code, 2]]


def test_a_negative_turn_is_refused():
    with pytest.raises(ValueError, match="cannot be negative"):
        hovm.Simulation(n=5, behaviour="zones", constants={"turn": -0.5}).advance(1)
