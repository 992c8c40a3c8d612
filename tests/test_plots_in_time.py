"""The plots of evolve draw what its tables hold."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import hovm

SMALL = {"n": 30, "alpha": 1, "precision": "fixed", "realizations": 8}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_lines_bands_changes_and_a_legend_beside_them():
    result = hovm.evolve(eta=[1, 2], steps=20, at={10: {"speed": 0.1}}, **SMALL)
    ax = hovm.plot.evolution(result)
    rows = result.evolution.query("eta == 1")
    assert np.array_equal(ax.lines[0].get_xydata(), rows[["step", "order"]])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert set(band) == {*rows["order_low"], *rows["order_high"]}
    assert list(ax.lines[-1].get_xdata()) == [10, 10]
    ax.figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().x0 >= ax.get_window_extent().x1


def test_against_a_ramp():
    result = hovm.evolve(ramp={"eta": (1, 3, 1)}, steps=[4, 8], **SMALL)
    ax = hovm.plot.evolution(result, against="eta")
    assert list(ax.lines[0].get_xdata()) == [1, 2, 3, 2, 1]
    assert legend_of(ax) == [r"$\mathrm{steps} = 4$", r"$\mathrm{steps} = 8$"]
    assert r"\eta" not in ax.figure.get_suptitle()
    assert len(result.plot()) == 2
    with pytest.raises(ValueError, match="this study ramps eta"):
        hovm.plot.evolution(result, against="alpha")


def test_survivors_are_dashed():
    result = hovm.evolve(eta=1, steps=30, until="order > 0.8", **SMALL)
    ax, survival_ax = result.plot()
    solid, dashed = ax.lines[:2]
    whole = result.evolution.query("not survivors_only")
    assert list(solid.get_xdata()) == list(whole["step"])
    assert (dashed.get_linestyle(), dashed.get_xdata()[0]) == ("--", whole["step"].max())
    assert np.array_equal(survival_ax.lines[0].get_ydata(), result.survival["survival"])


# Matplotlib 3.10.0 lays out formulas by calls that pyparsing has since renamed.
@pytest.mark.filterwarnings("error", r"ignore:'\w+' (argument is )?deprecated:DeprecationWarning")
@pytest.mark.parametrize("log", ["", "x", "y", "xy"])
@pytest.mark.parametrize("runs", [1, 2])
def test_axes_with_nothing_to_show(log, runs):
    keywords = SMALL | {"realizations": runs, "observables": ["msd"]}
    result = hovm.evolve(eta=1, steps=5, until="order < 0.99", **keywords)  # ends at step 0
    for ax in (hovm.plot.evolution(result, "msd", log=log), hovm.plot.survival(result, log=log)):
        ax.figure.draw_without_rendering()
        assert (ax.get_xscale() == "log", ax.get_yscale() == "log") == ("x" in log, "y" in log)


def test_a_curve_is_drawn_at_a_few_steps():
    def first_xs(frame):
        return frame.positions[:3, 0]

    result = hovm.evolve(eta=1, steps=50, observables=[first_xs], **SMALL)
    ax = hovm.plot.observed(result, "first_xs")
    assert legend_of(ax) == [f"step {step}" for step in range(0, 51, 10)]
    last = result.observed("first_xs").query("step == 50")
    assert np.array_equal(ax.lines[-1].get_ydata(), last["value"])
    with pytest.raises(ValueError, match="`observed` draws a curve"):
        hovm.plot.evolution(result, "first_xs")


def test_the_median_passage_time_with_ends_that_are_infinite_or_missing():
    summary = hovm.evolve(eta=[1, 2, 3, 4], steps=2, until="order > 0.9", **SMALL).summary
    summary["passage_median"] = [10, 20, 30, np.nan]
    summary["passage_median_low"] = [8, np.nan, 25, 50]
    summary["passage_median_high"] = [14, 22, np.inf, np.inf]
    ax = hovm.plot.curves(summary, "passage_median")
    ax.figure.draw_without_rendering()
    _, _, (bars,) = ax.containers[0]
    assert [bar[:, 1].tolist() for bar in bars.get_segments()[:3]] == [[8, 14], [20, 22], [25, 30]]
    assert [arrow.xyann for arrow in ax.texts] == [(3, 30), (4, 50)]
    assert legend_of(ax) == ["lower bound"]
    assert ax.get_yscale() == "linear"
    assert 50 < ax.get_ylim()[1] < 60
