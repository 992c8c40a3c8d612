import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import hovm
from hovm.paper import (
    _claims,
    _coexistence,
    _data,
    _figure3,
    _lengths,
    _lifetimes,
    _ramps,
    _reproduce,
    _slab,
    _speed,
    _steady_signs,
)
from hovm.paper._budgets import keywords_for
from hovm.paper._recipe import Data, side_by_side
from hovm.paper._verdicts import Measure, of_order, positive, rising, runs_to_resolve, same_number
from hovm.studies import estimate_together

ROOT = Path(__file__).parents[1]


def test_the_page_and_figures_come_from_the_data_without_simulating(tmp_path, monkeypatch):
    monkeypatch.setattr("hovm._core.make_engine", None)
    hovm.paper.redraw(ROOT / "data", out=tmp_path)
    assert (tmp_path / "paper.md").read_text() == (ROOT / "docs/paper.md").read_text()
    assert len(list(tmp_path.glob("figures/*.png"))) == len(hovm.paper.FIGURES)


@pytest.fixture(scope="module")
def shipped_data():
    return _data.read(ROOT / "data")


@pytest.fixture
def data(shipped_data):
    """A copy that a test may plant values in."""
    tables = {name: table.copy() for name, table in shipped_data.tables.items()}
    return Data(shipped_data.record, tables)


def answers_to(recipe, data):
    return {question.text: question.answer for question in recipe.questions(data)}


def test_the_prose_states_the_verdicts_of_the_data(data):
    answer = (ROOT / "docs/verdict.md").read_text()
    stated = {}
    for word, names in re.findall(r"\*\*([^*]+)\*\*<!-- (.*?) -->", answer):
        verdict = word.lower()
        if word.endswith("agree"):  # the prose has the plural
            verdict += "s"
        stated |= dict.fromkeys(names.split("; "), verdict)
    found = {key: claim.verdict for key, claim in _claims.claims(data).items()}
    found |= {sign.name: sign.outcome for sign in _steady_signs.signs(data)}
    assert set(found) <= set(stated)
    for recipe in (_speed, _lifetimes, _ramps, _slab):
        found |= answers_to(recipe, data)
    for case, answers in _coexistence.answers(data).items():
        found |= {f"{case}: {question}": answer for question, answer in answers.items()}
    assert stated == {name: found[name] for name in stated}

    sizes = _claims.near_transition(data)
    slope = _claims.binder_slope(hovm.analysis.finite_size_scaling(sizes).iloc[0])
    smaller = sizes.query("n < 9000")
    without_largest = _claims.binder_slope(hovm.analysis.finite_size_scaling(smaller).iloc[0])
    assert ("opposite sign" in answer) == (slope.low > 0 > without_largest.low)
    assert ("length alone explains" in answer) == _lengths.explains_the_paper(data)


@pytest.mark.parametrize(
    ("share", "power", "split", "stays"),
    [(1, 0, "yes", "yes"), (1, 1, "yes", "no"), (0, 0, "no", "not resolved")],
)
def test_coexistence_verdicts_follow_the_data(data, share, power, split, stays):
    rows = data.tables["coexistence"].filter(regex="^(?!.*_(low|high)$)")
    data.tables["coexistence"] = rows.assign(
        two_phases=share, two_phases_err=0.01, gas_density=rows["density"] ** power,
        gas_density_err=0.001,
    )  # fmt: skip
    for answers in _coexistence.answers(data).values():
        assert (answers["two phases"], answers["gas stays put"]) == (split, stays)


def calls_into(folder):
    studies = _reproduce.studies_for(list(hovm.paper.FIGURES), "standard")
    return [keywords_for(s, "standard", 0, "fixed") for s in studies if s.folder == folder]


@pytest.mark.parametrize(
    ("table", "kind", "folders"),
    [
        ("summary", "sweep", ["sweep"]),
        ("loops", "hysteresis", ["hysteresis", "hysteresis-pairwise"]),
        ("autocorr", "autocorr", ["autocorr"]),
        ("lengths", "autocorr", ["lengths"]),
        ("triangles", "sweep", ["triangles"]),
        ("coexistence", "sweep", ["coexistence"]),
        ("slab", "sweep", ["slab"]),
        ("speed", "sweep", ["speed"]),
        ("ramps", "evolve", ["triadic-ramps", "pairwise-ramps"]),
    ],
)
def test_the_data_holds_exactly_the_runs_of_its_recipes(data, table, kind, folders):
    runs = sum(estimate_together(kind, calls_into(name), None, 1).runs for name in folders)
    assert data.tables[table]["realizations"].sum() == runs


def test_the_steady_data_holds_its_recipe_finished(data):
    wanted = {(c["n"], eta, c["realizations"]) for c in calls_into("steady") for eta in c["eta"]}
    steady = data.tables["steady"]
    assert set(steady[["n", "eta", "realizations"]].itertuples(index=False, name=None)) == wanted
    assert "unfinished" not in set(steady["status"])


NEGATIVE_FROM_BOTH = {"binder_random": -1, "binder_ordered": -1, "status": "steady"}


@pytest.mark.parametrize(
    ("planted", "sign", "outcome"),
    [
        (NEGATIVE_FROM_BOTH, "a negative G", "survives"),
        (NEGATIVE_FROM_BOTH | {"binder_random": 0.3}, "a negative G", "not shown"),
        (NEGATIVE_FROM_BOTH | {"status": "budget"}, "a negative G", "not shown"),
        ({"status": "starts differ"}, "two lasting branches at the transition", "survives"),
        ({"status": "budget"}, "two lasting branches at the transition", "not shown"),
        ({"status": "steady"}, "two lasting branches at the transition", "does not survive"),
        ({"chi": lambda rows: rows["n"]}, "a χ peak that grows with N", "survives"),
        ({"chi": lambda rows: 3000 - rows["n"]}, "a χ peak that grows with N", "does not survive"),
    ],
)
def test_steady_signs_follow_the_data(data, planted, sign, outcome):
    steady = data.tables["steady"].drop(columns=["chi_low", "chi_high"])
    data.tables["steady"] = steady.assign(**planted)
    assert next(s.outcome for s in _steady_signs.signs(data) if s.name == sign) == outcome


@pytest.mark.parametrize(
    ("shift", "eta", "verdict"), [(0, 1.58, "agrees"), (-0.02, 1.56, "not resolved")]
)
def test_the_peak_of_chi_chooses_where_wells_are_sought(data, shift, eta, verdict):
    data.tables["summary"]["eta"] += shift
    at_the_papers, at_ours = _claims._double_well(data)
    assert "η = 1.59" in at_the_papers.claim
    assert f"η = {eta}," in at_ours.claim
    assert at_ours.verdict == verdict


def test_a_dip_that_deepens_with_size_confirms_the_trend(data):
    summary = data.tables["summary"]
    columns = ["binder", "binder_low", "binder_high"]
    summary[columns] = summary[columns].sub(summary["n"] / 1000, axis=0)
    falls = _claims.claims(data)["falls"]
    assert falls.verdict == "agrees"
    assert falls.measured.startswith("slope -")


@pytest.mark.parametrize(("tau", "explains"), [(1200, True), (4000, False), (200, False)])
def test_short_series_explain_the_paper_only_if_they_give_its_tau(data, tau, explains):
    data.tables["lengths"]["tau"] = tau
    assert _lengths.explains_the_paper(data) == explains


def test_strays_are_chosen_by_their_runs_within_each_curve(data):
    rows = data.select("summary", n=1000, density=10, alpha=[0.4, 1], eta=[1, 2, 3, 4, 5])
    rows = rows.sort_values(["alpha", "eta"]).assign(realizations=[8, 80, 16, 80, 20] + [8] * 5)
    kept = _figure3.without_strays(rows).groupby("alpha")["eta"].agg(list)
    assert kept.to_dict() == {0.4: [2, 4, 5], 1: [1, 2, 3, 4, 5]}


def test_equal_values_stand_side_by_side():
    ax = Figure().subplots()
    rows = pd.DataFrame({"order": [0.9, 0.9], "order_err": 0.01})
    side_by_side(ax, ["slow", "fast"], "order", [(rows, {}), (rows, {})])
    left, right = (bars.lines[0].get_xdata().astype(float) for bars in ax.containers)
    assert (right - left > 0.1).all()
    np.testing.assert_allclose((left + right) / 2, ax.get_xticks(), atol=1e-12)


def test_budgets():
    study = _reproduce.studies_for(["2"], "standard")[1]
    standard = keywords_for(study, "standard", 0, "fixed")
    paper = keywords_for(study, "paper", 0, "fixed")
    assert (standard["t_eq"], standard["t_sample"]) == (10_000, 5_000)
    assert (paper["t_eq"], paper["t_sample"], paper["realizations"]) == (10_000, 5_000, 1000)
    steady = _reproduce.studies_for(["steady"], "paper")[0]
    assert keywords_for(steady, "paper", 0, "fixed")["realizations"] == 256


def test_only_the_quick_budget_skips_refinements():
    for budget, expected in (("quick", False), ("standard", True), ("paper", True)):
        assert any(study.refinement for study in _reproduce.studies_for(["4"], budget)) == expected


def test_figures_share_runs_and_resume(tmp_path, monkeypatch):
    def tiny(*arguments):
        return keywords_for(*arguments) | {"n": 20, "t_eq": 5, "t_sample": 40}

    monkeypatch.setattr(_reproduce, "keywords_for", tiny)
    alone = hovm.paper.estimate("2").runs
    both = hovm.paper.estimate(["2", "rules"]).runs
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
