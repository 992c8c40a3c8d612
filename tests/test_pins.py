"""Seeds, point ids and trajectories as their first release made them. They never change."""

import json
from pathlib import Path

import pins
import pytest

import hovm

PINS = json.loads((Path(__file__).parent / "fixtures" / "pins.json").read_text())
CASES = pins.trajectory_cases("double", "mixed", "fixed")


@pytest.mark.parametrize("pin", PINS["runs"], ids=lambda pin: pin["point"])
def test_point_ids_and_run_seeds(pin):
    keywords = {k: tuple(v) if k == "box" else v for k, v in pin["keywords"].items()}
    runs = getattr(hovm, pin["study"])(t_eq=0, t_sample=1, realizations=3, **keywords).runs
    assert set(runs["point"]) == {pin["point"]}
    assert runs["seed"][:3].tolist() == pin["seeds"]


@pytest.mark.parametrize("name", CASES)
def test_trajectories(name, instruction_set):
    assert pins.trajectory_digest(CASES[name]) == PINS["trajectories"][name]
