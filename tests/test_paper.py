import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hovm
from hovm.paper import _data, _reproduce
from hovm.paper._budgets import keywords_for
from hovm.paper._verdicts import Measure, of_order, positive, rising, runs_to_resolve, same_number

ROOT = Path(__file__).parents[1]


def test_the_page_and_figures_come_from_the_data_without_simulating(tmp_path, monkeypatch):
    monkeypatch.setattr("hovm._core.make_engine", None)
    hovm.paper.redraw(ROOT / "data", out=tmp_path)
    assert (tmp_path / "paper.md").read_text() == (ROOT / "docs/paper.md").read_text()
    assert len(list(tmp_path.glob("figures/*.png"))) == len(hovm.paper.FIGURES)


def test_the_data_holds_exactly_the_runs_of_its_recipes():
    budget = json.loads((ROOT / "data/record.json").read_text())["budget"]
    tables = (pd.read_parquet(ROOT / f"data/{t}.parquet") for t in ("summary", "loops", "autocorr"))
    runs = sum(table["realizations"].sum() for table in tables)
    assert runs == hovm.paper.estimate(budget=budget).runs


def test_budgets():
    study = _reproduce._studies(["2"], "standard")[1]
    standard, paper = (keywords_for(study, budget, 0, "fixed") for budget in ("standard", "paper"))
    assert (standard["t_eq"], standard["t_sample"]) == (10_000, 5_000)
    assert (paper["t_eq"], paper["t_sample"], paper["realizations"]) == (10_000, 5_000, 1000)
    steady = _reproduce._studies(["steady"], "paper")[0]
    assert keywords_for(steady, "paper", 0, "fixed")["realizations"] == 256


def test_only_the_quick_budget_skips_refinements():
    for budget, expected in (("quick", False), ("standard", True), ("paper", True)):
        assert any(study.refinement for study in _reproduce._studies(["4"], budget)) == expected


def test_figures_share_runs_and_resume(tmp_path, monkeypatch):
    def tiny(*arguments):
        return keywords_for(*arguments) | {"n": 20, "t_eq": 5, "t_sample": 40}

    monkeypatch.setattr(_reproduce, "keywords_for", tiny)
    alone, both = (hovm.paper.estimate(names).runs for names in ("2", ["2", "rules"]))
    hovm.paper.reproduce("fig2a", out=tmp_path)
    assert hovm.paper.estimate("2", out=tmp_path).runs == 0
    assert hovm.paper.estimate("rules", out=tmp_path).runs == both - alone
    hovm.paper.reproduce(5, out=tmp_path)
    assert len(hovm.paper.redraw(tmp_path / "data", out=tmp_path)) == 2
    with pytest.raises(ValueError, match="no data for figure 4"):
        hovm.paper.redraw(tmp_path / "data", "4", out=tmp_path)
    with pytest.raises(ValueError, match="holds budget quick"):
        hovm.paper.reproduce("5", out=tmp_path, budget="standard")


def measures(*values):
    return [Measure(value, 0.1) for value in values]


@pytest.mark.parametrize(
    ("verdict", "expected"),
    [
        (same_number(Measure(0.95, 0.04), 0.89, 0.03), "agrees"),
        (same_number(Measure(0.5, 0.04), 0.89, 0.03), "disagrees"),
        (same_number(Measure(0.5, 0.04, 0.45, 0.8), 0.89, 0.03), "not resolved"),
        (same_number(Measure(0.5, 0.04, 0.1, 0.55), 0.89, 0.03), "disagrees"),
        (same_number(Measure(0.9, 0.5), 0.89), "not resolved"),
        (same_number(Measure(np.nan, np.nan), 0.89), "not resolved"),
        (positive(Measure(0.2, 0.1)), "not resolved"),
        (positive(Measure(-0.4, 0.1)), "disagrees"),
        (positive(-Measure(-0.4, 0.1, -2, -0.3)), "agrees"),
        (positive(-Measure(-0.4, 0.1, -0.5, 0.1)), "not resolved"),
        (rising(measures(1, 3, 2)), "disagrees"),
        (rising(measures(1, 3, 2.9)), "agrees"),
        (of_order(900, 900, 1e3, only_lower_bounds=True), "not resolved"),
        (of_order(9000, 9000, 1e3, only_lower_bounds=True), "disagrees"),
    ],
)
def test_verdicts(verdict, expected):
    assert verdict == expected


def test_a_gap_of_one_error_takes_nine_times_the_runs():
    assert runs_to_resolve(-0.2, 0.2, 500) == "4,500"
    assert runs_to_resolve(0, 0.2, 500) == "unknown"


def test_a_new_folder_is_fixed_and_an_old_one_keeps_its_precision(tmp_path):
    old = shutil.copytree(ROOT / "tests/fixtures/version-1/paper-data", tmp_path / "old/data")
    record = json.loads((old / "record.json").read_text())
    hovm.paper.reproduce(5, out=tmp_path / "new")
    assert _data.precision_of(tmp_path / "new") == "fixed"
    _data.write_record(old, [], record["budget"], record["seed"], _data.precision_of(old.parent))
    assert _data.precision_of(old.parent) == "mixed"
