"""Ranges within compound values, and the axes that they make."""

import pandas as pd
import pytest

import hovm
from hovm.analysis.tables import as_axis
from hovm.model import MODEL

SMALL = {"n": 20, "eta": 1, "t_eq": 0, "t_sample": 40, "realizations": 2}
HALVES = "share=0.5/share=0.5"


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("affinity", "1,-1:1:1/0,1", ["1,-1;0,1", "1,0;0,1", "1,1;0,1"]),
        ("affinity", (("0:1e-1:1e-1", 2), (3, 4)), ["0,2;3,4", "0.1,2;3,4"]),
        ("terms", "2,-1:0.5:1:0.5/1:3", ["2,-1:0.5;1:3", "2,-1:1;1:3"]),
        ("terms", {(2, -1): "0.5:1:0.5"}, ["2,-1:0.5", "2,-1:1"]),
        ("species", [{"share": 1, "eta": "1:2:1"}], ["share=1,eta=1", "share=1,eta=2"]),
        ("box", "10:20:10x8", [(10, 8), (20, 8)]),
        ("box", ("1:2:1", 8), [(1, 8), (2, 8)]),
    ],
)
def test_a_range_stands_for_a_number(name, given, meant):
    assert MODEL[name].values(given) == meant


@pytest.mark.parametrize(
    ("texts", "places", "name"),
    [
        (["1,-1;-1,1", "1,0.5;0.5,1"], [-1, 0.5], "1,x;x,1"),
        (["1,2;-2,1", "1,1e-05;-1e-05,1"], [2, 1e-5], "1,x;-x,1"),
        (["share=0.2;share=0.8", "share=0.3;share=0.7"], [0.2, 0.3], "share=x;share=(1-x)"),
        (["1,2;3,1", "1,3;5,1"], None, None),
        (["", "1,3;5,1"], None, None),
    ],
)
def test_values_that_differ_in_one_number_lie_at_it(texts, places, name):
    x, label = as_axis(pd.Series(texts, name="it"))
    assert (x.tolist(), label) == ((places, f"x in it {name}") if places else (texts, "it"))


@pytest.mark.parametrize("study", [hovm.sweep, hovm.autocorr])
def test_a_sweep_of_an_affinity_is_sorted_and_drawn_by_its_number(study):
    values = [-2, -1, -0.5, 2, 10]
    result = study(species=HALVES, affinity=[((1, a), (a, 1)) for a in values[::-1]], **SMALL)
    assert result.summary["affinity"].tolist() == [f"1,{a};{a},1" for a in values]
    ax, name = result.plot()[0], "order" if study is hovm.sweep else "tau"
    line = ax.containers[0][0]
    assert (list(line.get_xdata()), line.get_linestyle()) == (values, "-")
    assert list(line.get_ydata()) == result.summary[name].tolist()
    assert ax.get_xlabel() == "x in affinity 1,x;x,1"
