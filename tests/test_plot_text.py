"""What a user has named is drawn as it is written."""

import io

import matplotlib as mpl
import pandas as pd
import pytest
from matplotlib.figure import Figure

from hovm import plot
from hovm.plot._style import verbatim

NAMES = [r"$\bm{q}$", "a_b$", r"\$x\$", "_hidden", "$x$"]


def drawn_text(ax):
    """The figure as SVG, in which mathtext would fall apart into letters."""
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file := io.StringIO(), format="svg")
    return file.getvalue()


def summary(name):
    return pd.DataFrame(
        {"eta": [1.0, 2.0] * 2, "constants": ["_k=1"] * 2 + ["_k=2"] * 2, "behaviour": "_mine"}
        | {name: 0.5, f"{name}_err": 0.1, f"{name}_low": 0.3, f"{name}_high": 0.7}
    )


@pytest.mark.parametrize("name", NAMES)
def test_an_observable_and_a_constant(name):
    text = drawn_text(plot.curves(summary(name), name, Figure().subplots()))
    assert f">{name}</text>" in text
    assert "_k = 1</text>" in text


def test_an_observable_that_is_named_like_a_column_of_hovms():
    ax = plot.curves(summary("observed.speed"), "speed", Figure().subplots())
    assert ax.get_ylabel() == "speed"


@pytest.mark.parametrize(
    ("radius", "text"), [(1e-6, "10^{-6}"), (2.5e7, r"2.5 \times 10^{7}"), (0.25, "0.25")]
)
def test_powers_of_ten(radius, text):
    assert plot.label({"radius": radius}, ["radius"]) == f"$R = {text}$"


def test_under_tex():
    with mpl.rc_context({"text.usetex": True}):
        assert verbatim(r"$\bm{q}_1$") == r"\$\textbackslash{}bm\{q\}\_1\$"


@pytest.mark.parametrize("name", NAMES)
def test_a_curve(name):
    table = pd.DataFrame({"eta": 1.0, "abscissa": [1, 2], "value": 0.5, "value_err": 0.1})
    table.attrs = {"axis": name, "name": name}
    assert drawn_text(plot.observed(table, ax=Figure().subplots())).count(f">{name}</text>") == 2
