"""The kinetic command, and its plots."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hovm import kinetic, plot
from hovm.cli._commands import COMMANDS
from hovm.cli._kinetic import _boundary_sentences

SMALL = "--density 2 --samples 2e4 --population 1000"


def test_the_report_begins_with_the_answer_and_the_plots_show_the_tables(cli):
    report = cli(f"kinetic {SMALL} --alpha 0 1 --eta 0.5 --max-steps 32 --out theory")
    first, second, third, *_ = report.splitlines()
    assert first == "At alpha=0: disorder is stable at every noise."
    assert second.startswith("At alpha=1: order grows from disorder below eta_c = 4.")
    assert third.startswith("At 1 of 2 points the order had not settled")
    assert Path("theory/kinetic.png").exists()

    thresholds = pd.read_csv("theory/thresholds.csv", keep_default_na=False, na_values="")
    expected = kinetic.threshold(density=2, alpha=[0, 1], samples=20_000, population=1000)
    np.testing.assert_allclose(thresholds.eta_c, expected.eta_c)
    left, right = Figure().subplots(1, 2)
    edges = pd.DataFrame({"alpha_stable": [0.2], "alpha_first_order": [np.nan]})
    plot.kinetic_diagram(thresholds, edges, ax=left)
    assert left.lines[0].get_xydata()[1].tolist() == [thresholds.eta_c[1], 1]
    assert list(left.lines[-1].get_ydata()) == [0.2, 0.2]

    orders = pd.read_csv("theory/orders.csv")
    plot.kinetic_order(orders, ax=right)
    hollow = [line for line in right.lines if line.get_markerfacecolor() == "white"]
    assert hollow[0].get_xydata().tolist() == [[0.5, orders.last_order[0]]]


def test_boundaries_in_words():
    row = {
        "density": 10.0, "alpha_stable": 0.0487, "alpha_stable_err": 0.001,
        "always_stable": "found", "first_order": "cannot tell",
    }  # fmt: skip
    assert list(_boundary_sentences(pd.DataFrame([row]))) == [
        "Disorder is always stable below alpha = 0.0487 ± 0.0010.",
        "The transition turns first-order? That is not resolved: raise --samples.",
    ]


def test_a_refusal_writes_nothing(cli):
    assert "does not serve walls" in cli("kinetic --walls y --out theory", status=2)
    assert not Path("theory").exists()


def test_the_defaults_are_the_librarys():
    defaults = COMMANDS["kinetic"].defaults
    for parameter in (kinetic.SAMPLES, kinetic.POPULATION, kinetic.MAX_STEPS):
        assert int(defaults[parameter.name]) == parameter.default
