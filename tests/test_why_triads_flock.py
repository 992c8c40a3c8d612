"""The rules of the tests of why triads flock, on planted data."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import hovm
from hovm.paper import _data, _lifetimes, _ramps, _reproduce, _slab, _speed
from hovm.paper._budgets import keywords_for
from hovm.paper._recipe import Data

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(scope="module")
def stored():
    return _data.read(DATA)


def answer(recipe, stored, table, words, **planted):
    """The answer to the one question with these words, after columns are planted in a table."""
    rows = stored.tables[table].filter(regex="^(?!.*_(low|high)$)").assign(**planted)
    data = Data(stored.record, stored.tables | {table: rows})
    (question,) = [question for question in recipe.questions(data) if words in question.text]
    return question.answer


def test_a_loop_has_the_area_between_its_two_ways():
    noise = np.abs(np.linspace(-1, 1, 2001))  # from the highest to the lowest, and back
    is_way_up = np.arange(2001) > 1000
    orders = np.where(is_way_up, noise < 0.7, noise < 0.2) * 0.8
    assert _ramps.loop_area(orders) == pytest.approx(0.8 * 0.5 * 0.3, abs=1e-3)
    assert _ramps.loop_area(noise) == pytest.approx(0, abs=1e-12)


def test_reshuffling_keeps_the_positions_and_the_set_of_headings():
    sim = hovm.Simulation(n=50, seed=1)
    before = sim.frame
    _speed.reshuffle(sim, np.random.default_rng(0))
    assert np.array_equal(sim.positions, before.positions)
    assert np.allclose(np.sort(sim.angles), np.sort(before.angles))
    assert not np.allclose(sim.angles, before.angles)


@pytest.mark.parametrize(("power", "expected"), [(0, "yes"), (-1, "no"), (-0.3, "not resolved")])
def test_a_loop_stays_open_unless_it_shrinks_with_the_rate(stored, power, expected):
    def area(rows):
        return 0.1 * (rows["steps"] / 20_000) ** power

    assert answer(_ramps, stored, "ramps", "keeps half", area=area, area_err=0.002) == expected


@pytest.mark.parametrize(
    ("power", "width", "expected"),
    [(2, 1.2, "yes"), (0, 1.2, "no"), (1, 1.2, "not resolved"), (0, np.inf, "not resolved")],
)
def test_a_lifetime_is_steep_if_it_outgrows_the_size(stored, power, width, expected):
    planted = {
        "passage_median": lambda rows: rows["n"] ** power,
        "passage_median_low": lambda rows: rows["passage_median"] / 1.2,
        "passage_median_high": lambda rows: rows["passage_median"] * width,
    }
    assert answer(_lifetimes, stored, "lifetimes", "of triadic order", **planted) == expected


@pytest.mark.parametrize(
    ("gap", "error", "expected"), [(0, 0.01, "yes"), (2, 0.01, "no"), (0, 2, "not resolved")]
)
def test_two_sides_agree_only_if_a_gap_is_ruled_out(stored, gap, error, expected):
    planted = {
        "gas_density": lambda rows: 4 + gap * (rows["start"] == "ordered"),
        "gas_density_err": error,
    }
    assert answer(_slab, stored, "slab", "triadic gas", **planted) == expected


@pytest.mark.parametrize(("by", "expected"), [("speed", "yes"), ("eta", "no")])
def test_order_follows_the_neighbours_only_if_they_part_the_flocks(stored, by, expected):
    planted = {"neighbour_retention": lambda rows: 1 / (rows[by] * rows["eta"] ** 1.2)}
    planted["neighbour_retention_err"] = 1e-4
    assert answer(_speed, stored, "speed-kept", "one share", **planted) == expected


def test_a_figure_joins_stored_data_without_its_runs_unless_it_shares_them(tmp_path, monkeypatch):
    def tiny(*arguments):
        return keywords_for(*arguments) | {"n": 20, "steps": [40, 80, 120], "realizations": 2}

    monkeypatch.setattr(_reproduce, "keywords_for", tiny)
    shutil.copytree(DATA, tmp_path / "data")
    with pytest.raises(ValueError, match="that data would be lost"):
        hovm.paper.reproduce("2", out=tmp_path, budget="standard")
    hovm.paper.reproduce("ramps", out=tmp_path, budget="standard")
    tables = _data.read(tmp_path / "data").tables
    assert tables["ramps"]["steps"].tolist() == [40, 80, 120] * 2
    assert_frame_equal(tables["summary"], _data.read(DATA).tables["summary"])
