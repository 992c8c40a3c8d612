"""Writes the page of numbers, verdicts and figures. The manual has the prose around them."""

from collections.abc import Callable
from textwrap import indent

import pandas as pd

from hovm import analysis
from hovm.paper import _claims, _coexistence, _lengths, _steady_signs, _triangles
from hovm.paper._figure4 import near_transition
from hovm.paper._markdown import listed, numbers, table, with_subscripts
from hovm.paper._recipe import Data
from hovm.paper._verdicts import UNRESOLVED, Measure, cell

# The page is whole without the other figures, which an older data folder lacks.
NEEDED_FIGURES = {"2", "3", "4", "5", "S1", "S2", "rules", "starts", "controls"}
_COUNTED = ("summary", "loops", "autocorr", "steady", "lengths", "triangles", "coexistence")

_OPENING = """\
# The paper, claim by claim

This is Masoumi, Kargaran and Jafari, *Impact of Higher-Order Interactions on Collective Motion*,
arXiv:2608.10844, beside {runs:,} runs of hovm {hovm_version} at the `{budget}` budget.{caution}
The runs use `rule="figures"`, the paper's protocol and a random start unless a row says otherwise.
Errors are one standard error, and brackets hold 95% intervals. "Does the paper hold?", in hovm's
manual, explains the verdicts, tables and figures. This page is generated from the data of

{command}"""


def _flagged(value: object, flag: str) -> str:
    return f"{value} ({flag})" if flag else f"{value}"


def _peak_cells(peak: pd.Series) -> list[str]:
    return [_flagged(cell(peak, "eta_c"), peak["chi_flag"]), cell(peak, "chi_max")]


def _extremes(curve: pd.DataFrame) -> list[object]:
    peak, dip = analysis.peaks(curve).iloc[0], _claims.lowest_binder(curve)
    return [*_peak_cells(peak), f"{cell(dip, 'binder')} at η = {dip['eta']:g}"]


def _size_row(curve: pd.DataFrame) -> list[object]:
    peak = analysis.peaks(curve).iloc[0]
    dip = _flagged(Measure.of(peak, "binder_min"), peak["binder_flag"])
    at_peak, at_dip = (_claims.runs_near(curve, peak[eta]) for eta in ("eta_c", "eta_binder"))
    return [peak["n"], *_peak_cells(peak), at_peak, dip, at_dip]


def _verdicts(data: Data) -> list[str]:
    judged = _claims.claims(data).values()
    needs = [need for claim in judged if claim.verdict == UNRESOLVED for need in claim.needs]
    return [
        table(
            "claim;measured;verdict", ((c.claim, c.measured, f"**{c.verdict}**") for c in judged)
        ),
        table("to show;runs a point now;runs it would take", needs),
    ]


def _lines(data: Data) -> list[str]:
    lines = {against: _claims.transition_line(data, against) for against in ("density", "alpha")}
    return [
        table(f"{name};η_c;χ_max", ((f"{r[key]:g}", *_peak_cells(r)) for r in lines[key].iloc))
        for key, name in (("density", "density (α = 0)"), ("alpha", "α (density 10)"))
    ]


def _sizes(data: Data) -> list[str]:
    sizes, (_, wells) = near_transition(data), _claims.wells_near_transition(data)
    fit = analysis.finite_size_scaling(sizes).iloc[0]
    smaller = analysis.finite_size_scaling(sizes[sizes["n"] < sizes["n"].max()]).iloc[0]
    found = {
        "slope of G_min without the largest size, ×10⁻⁵": _claims.binder_slope(smaller),
        "reduced χ² of the fit of β": f"{fit['beta_reduced_chi2']:.1f}",
        "reduced χ² of the fit of G_min": f"{fit['binder_reduced_chi2']:.1f}",
        "values of η from 1.5 to 1.7 tested for two wells": len(wells),
        "those that show two": listed(wells.index[wells["wells"] == 2]),
    }
    rows = (_size_row(curve) for _, curve in sizes.groupby("n"))
    return [table("N;η_c;χ_max;runs at the peak;G_min;runs at the dip", rows), numbers(found)]


def _rules(data: Data) -> list[str]:
    rows = (
        (rule, alpha, *_extremes(data.select("summary", density=8, alpha=alpha, rule=rule)))
        for alpha in (0, 1)
        for rule in ("figures", "equations")
    )
    return [table("rule;α;η_c;χ_max;lowest G", rows)]


def _starts(data: Data) -> list[str]:
    names = ["random", "ordered"]
    both = data.select("summary", n=1000, density=10, alpha=0, start=names).query(
        "1.4 <= eta <= 1.8"
    )
    compared = analysis.compare_starts(both)
    undecided = ["order" in names.split() for names in compared["undecided"]]
    found = {
        "values of η run from both starts": len(compared),
        "those where ⟨v_a⟩ differs": listed(compared.loc[compared["disagree"], "eta"]),
        "those where the runs cannot tell": listed(compared.loc[undecided, "eta"]),
    }
    rows = ((name, *_extremes(both[both["start"] == name])) for name in names)
    return [table("start;η_c;χ_max;lowest G", rows), numbers(found)]


# Each section's heading, its figures, and what makes its tables.
_SECTIONS: list[tuple[str, list[str], Callable[[Data], list[str]] | None]] = [
    ("Verdicts", [], _verdicts),
    ("Figure 2: the two transitions", ["2"], None),
    ("Figure 3: density and α", ["3"], _lines),
    ("Figure 4: size, free energy and hysteresis", ["4"], _sizes),
    ("Controls: hysteresis from an ordered start, and with pairwise alignment", ["controls"], None),
    ("Figure 5: the mean field", ["5"], None),
    ("Figures S1 (α = 0) and S2 (α = 1): decorrelation", ["S1", "S2"], None),
    ("Not in the paper: the equations as printed", ["rules"], _rules),
    ("Not in the paper: random against ordered starts", ["starts"], _starts),
    ("Not in the paper: the steady state", ["steady"], _steady_signs.tables),
    ("Not in the paper: τ against the length of its series", ["lengths"], _lengths.tables),
    ("Not in the paper: triads that are triangles", ["triangles"], _triangles.tables),
    ("Not in the paper: large boxes, begun in order", ["coexistence"], _coexistence.tables),
]


def comparison_page(data: Data, format: str) -> str:
    record, quick = data.record, data.record["budget"] == "quick"
    opening = _OPENING.format(
        **record | {"command": indent(record["command"], "    ")},
        runs=sum(
            data.tables[name]["realizations"].sum() for name in _COUNTED if name in data.tables
        ),
        caution="\n**These are low statistics, from short runs: do not quote them.**" * quick,
    )
    blocks = [opening]
    for heading, figures, tables in _SECTIONS:
        if set(figures) <= set(record["figures"]):
            blocks.append(f"## {heading}")
            blocks += [f"![Figure {name}](figures/figure-{name}.{format})" for name in figures]
            blocks += tables(data) if tables else []
    return with_subscripts("\n\n".join(filter(None, blocks)) + "\n")
