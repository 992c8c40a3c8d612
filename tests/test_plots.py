"""What is drawn is what the tables hold."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hovm

SMALL = {"t_eq": 30, "t_sample": 100, "realizations": 4}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def drawn(ax):
    """Each curve's x, y, and the lower and upper ends of its bars."""
    for line, _, (bars,) in ax.containers:
        ends = np.array(bars.get_segments())[:, :, 1].T
        yield line.get_xdata(), line.get_ydata(), *ends


def assert_shows(curve, rows, against, quantity):
    y, low, high = (rows[quantity + end] for end in ("", "_low", "_high"))
    assert (low < y).all()
    assert (y < high).all()
    assert_allclose(np.array(curve, float), [rows[against], y, low, high])


def test_each_curve_has_its_own_values_and_errors():
    result = hovm.sweep(eta=[3, 1, 2], alpha=[0, 1], n=30, **SMALL)
    for ax, quantity in zip(result.plot(), ("order", "chi", "binder"), strict=True):
        for curve, alpha in zip(drawn(ax), (0, 1), strict=True):
            assert_shows(curve, result.summary.query(f"alpha == {alpha}"), "eta", quantity)


@pytest.mark.parametrize(("reach", "faint"), [([0.1, 0.1, 500], True), ([40, 50, 60], False)])
def test_every_bar_is_whole_and_a_huge_one_does_not_flatten_the_curve(reach, faint):
    summary = hovm.sweep(eta=[1, 2, 3], n=30, **SMALL).summary
    summary = summary.assign(chi=[1.0, 9, 2], chi_low=0.5, chi_high=np.add([1, 9, 2], reach))
    ax = hovm.plot.curves(summary, "chi")
    assert_shows(*drawn(ax), summary, "eta", "chi")
    bottom, top = ax.get_ylim()
    assert bottom < 0.5
    assert top > summary["chi_high"].max()
    opacities = ax.containers[0][2][0].get_colors()[:, 3]
    assert (opacities[2] < opacities[0] / 3) == faint
    assert ax.get_yscale() == ("symlog" if faint else "linear")
    if faint:
        _, heights = ax.transData.transform([(1, 1), (1, 2), (1, 9)]).T
        assert heights[2] - heights[0] > 0.35 * ax.bbox.height
        assert_allclose(heights[2] - heights[0], 8 * (heights[1] - heights[0]))


def test_the_axis_stays_linear_for_the_values_of_two_starts():
    summary = hovm.sweep(eta=[1, 2, 3], n=30, **SMALL).summary
    for name, values in {
        "order": [np.nan, 0.06, 0.05],
        "order_random": [0.8, 0.06, 0.05],
        "order_ordered": [0.9, 0.06, 0.05],
    }.items():
        summary[name] = values
        summary[f"{name}_err"] = 0.001
        summary[f"{name}_low"] = summary[name] - 0.002
        summary[f"{name}_high"] = summary[name] + 0.002
    ax = hovm.plot.curves(summary.assign(steps=1000))
    assert ax.get_ylim()[1] > 0.9
    assert ax.get_yscale() == "linear"


def test_scaling_is_drawn_where_every_size_jumps_between_grid_points(tmp_path):
    summary = hovm.sweep(eta=[1, 2, 3, 4, 5], n=[20, 30], **SMALL).summary
    summary = summary.filter(regex="^(?!.*_(low|high)$)").assign(
        order=np.where(summary["eta"] < 3.5, 0.8, 0.1), order_err=0.01,
        chi=np.where(summary["eta"] == 3, 5, 1), chi_err=0.01,
    )  # fmt: skip
    hovm.plot.save(ax := hovm.plot.size_scaling(summary), tmp_path / "scaling.png")
    assert "no peak is resolved" in ax.texts[0].get_text()


def test_hysteresis_branches():
    result = hovm.hysteresis(eta=[1, 2, 3], n=30, **SMALL)
    for curve, way in zip(drawn(*result.plot()), ("up", "down"), strict=True):
        assert_shows(curve, result.summary.query(f"direction == '{way}'"), "eta", "order")


@pytest.mark.parametrize(
    ("keywords", "against", "curves"),
    [
        ({"box": 5, "density": [2, 0.4, 1]}, "density", 1),
        ({"n": 30, "density": [2, 0.4, 1]}, "density", 1),
        ({"n": [20, 30, 50], "density": [1, 3]}, "n", 2),
        ({"n": 30, "box": [3, 7, 11]}, "lx", 1),
        ({"n": 30, "alpha": [0, 0.5, 1], "eta": [1, 2]}, "alpha", 2),
    ],
)
def test_plots_follow_what_was_swept(keywords, against, curves):
    result = hovm.sweep(**{"eta": 2} | keywords | SMALL)
    lines = list(drawn(hovm.plot.curves(result)))
    assert len(lines) == curves
    assert list(lines[0][0]) == sorted(set(result.summary[against]))


def test_choices_stand_side_by_side():
    ax = hovm.plot.curves(hovm.sweep(eta=1, n=30, noise=["angular", "vectorial"], **SMALL))
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["angular", "vectorial"]


def test_figures_state_what_is_fixed_and_mark_what_is_doubtful():
    summary = hovm.sweep(eta=[1, 2, 3], n=40, speed=0.5, **SMALL).summary
    ax = hovm.plot.curves(summary.assign(equilibrated=[True, False, True]))
    assert all(term in ax.figure.get_suptitle() for term in ("N = 40", "L = 2", "v_0 = 0.5"))
    marked = [line.get_xdata() for line in ax.lines if line.get_markerfacecolor() == "white"]
    assert np.concatenate(marked).tolist() == [2]


def test_two_protocols_stay_apart():
    results = [hovm.sweep(eta=[1, 2, 3], n=30, **SMALL | {"t_eq": t}) for t in (10, 200)]
    summary, histograms = (
        pd.concat(getattr(result, name) for result in results) for name in ("summary", "histograms")
    )
    assert len(list(drawn(hovm.plot.curves(summary)))) == len(hovm.analysis.peaks(summary)) == 2
    assert len(hovm.analysis.wells(histograms)) == 6


def test_a_result_stands_for_its_tables_and_save_takes_what_plots_return(tmp_path):
    result = hovm.autocorr(eta=[2, 3, 4], n=[20, 40], **SMALL)
    assert hovm.analysis.peaks(result).equals(hovm.analysis.peaks(result.summary))
    assert hovm.analysis.wells(result).equals(hovm.analysis.wells(result.histograms))
    for name in ("transition", "tau", "tau_max", "correlation", "free_energy", "size_scaling"):
        hovm.plot.save(getattr(hovm.plot, name)(result), tmp_path / f"{name}.png", dpi=30)
    assert len(list(tmp_path.iterdir())) == 6
    with pytest.raises(ValueError, match="a Result or its summary"):
        hovm.plot.curves("results")


@pytest.mark.parametrize(
    "name",
    [
        "mean_squared_displacement",
        "nematic_order",
        "velocity_correlation",
        "cluster_sizes",
        "number_fluctuations",
    ],
)
def test_a_second_analysis_takes_new_colours_and_repeats_no_entry(name):
    frames = list(hovm.Simulation(n=400, density=2, eta=1, seed=1).frames(6, every=2))
    found = getattr(hovm.analysis, name)(frames)
    draw = getattr(hovm.plot, name)
    ax = draw(found)
    first_count = len(ax.lines)
    draw(found, ax)
    colours = [line.get_color() for line in ax.lines]
    greys = {"0.3", "0.55"}  # of guides
    assert set(colours[:first_count]) & set(colours[first_count:]) <= greys
    _, labels = ax.get_legend_handles_labels()
    assert len(labels) == len(set(labels))
