"""Writes the page that sets the paper's claims beside the data."""

from collections.abc import Callable
from functools import partial
from textwrap import indent

import pandas as pd

from hovm import analysis
from hovm.paper import _lengths, _steady_signs, _triangles
from hovm.paper._answer import five_lines
from hovm.paper._claims import (
    Claim,
    binder_slope,
    claims,
    lowest_binder,
    runs_near,
    transition_line,
)
from hovm.paper._figure4 import near_transition
from hovm.paper._markdown import table
from hovm.paper._recipe import Data
from hovm.paper._verdicts import UNRESOLVED, Measure, cell

# The page is whole without the other figures, which an older data folder lacks.
NEEDED_FIGURES = {"2", "3", "4", "5", "S1", "S2", "rules", "starts", "controls"}

_PAGE = """\
# Does the paper hold?

{answer}

## Claim by claim

This is Masoumi, Kargaran and Jafari, *Impact of Higher-Order Interactions on Collective Motion*,
arXiv:2608.10844, beside {runs:,} runs of hovm {hovm_version} at the `{budget}` budget.{caution}
The runs use `rule="figures"`, the paper's protocol and a random start unless a row says otherwise.
This page and its figures are generated from the data of

{command}

{claims}
{to_settle}
Errors are one standard error, and brackets hold 95% intervals where the data has them. The figures'
bars are those intervals, or else 1.96 errors; one that rests on a few odd runs may leave its
panel. Hollow markers are doubtful points.

An interval can be skewed, so a verdict takes the larger of the standard error and the interval's
reach towards the claim, divided by 1.96. A number **agrees** within 2 such errors, combined with
the paper's, if ours is under a third of the claim, and **disagrees** beyond 3; the paper's η_c is
taken as ± 0.005. A sign or a trend needs 3 errors, and so does a loop's area; the control agrees
when its area is not 3 errors above zero. A second well needs p ≤ 0.01. "Of order" means within a
factor √10. Anything else is **not resolved**, as is a lower bound that does not exclude the claim.

## Figure 2: the two transitions

![Order, susceptibility and Binder cumulant at density 8](figures/figure-2.{format})

## Figure 3: density and α

![The transition against density and alpha](figures/figure-3.{format})

The curves leave out points that have under a quarter of the runs of their neighbours. At low noise
and small α, χ is mostly the scatter between runs that have frozen in different states.

{lines}

## Figure 4: size, free energy and hysteresis

![Finite-size scaling, free energy and hysteresis](figures/figure-4.{format})

{sizes}

Where G is lowest, ⟨v_a⁴⟩ comes from the few runs that happen to order. A sample without them gives
a G_min that is too shallow and an error that is too small, so the runs at the dip are what count.
For the same reason, read the slope's interval and not its error.
Without the largest size the slope is {slope_of_smaller} ×10⁻⁵.

The paper puts its double well at its η_c, so F is tested there and at the grid point nearest our
own. The second test was not planned in advance. For a cautious reading, multiply its p by the
number of values of η that were looked at.

β is the paper's name for the exponent of χ_max, which others call γ/ν.
The fits' reduced χ² are {beta_chi2:.1f} for β and {binder_chi2:.1f} for G_min. A fit's error is
widened by the square root where that is above 1.

![Hysteresis from an ordered start, and with pairwise alignment](figures/figure-controls.{format})

A chain begun ordered starts from a state that the way down need not find again, so its area also
counts the memory of that start. The width is taken halfway down the curve, and misses a loop that
opens lower.

## Figure 5: the mean field

![Mean-field fixed points](figures/figure-5.{format})

## Figures S1 and S2: decorrelation

![Autocorrelation times at alpha = 0](figures/figure-S1.{format})

![Autocorrelation times at alpha = 1](figures/figure-S2.{format})

S1 has α = 0 and S2 has α = 1. In an ordered flock τ is the time its direction takes to wander,
and the estimate grows with the length of the series. Hollow markers are such lower bounds.

## Not in the paper: the equations as printed

![Figure 2 under both rules](figures/figure-rules.{format})

{rules}

## Not in the paper: random against ordered starts

![The transition from both starts](figures/figure-starts.{format})

{starts}

The two starts give different ⟨v_a⟩ at {disagreeing} of the {compared} values of η run from
both{span}. Where they differ, the curves describe the protocol as much as the steady state.
"""


def _flagged(value: object, flag: str) -> str:
    return f"{value} ({flag})" if flag else f"{value}"


def _peak_cells(peak: pd.Series) -> list[str]:
    return [_flagged(cell(peak, "eta_c"), peak["chi_flag"]), cell(peak, "chi_max")]


def _extremes(curve: pd.DataFrame) -> list[object]:
    peak, dip = analysis.peaks(curve).iloc[0], lowest_binder(curve)
    lowest = f"{cell(dip, 'binder')} at η = {dip['eta']:g}"
    return [*_peak_cells(peak), lowest]


def _size_row(curve: pd.DataFrame) -> list[object]:
    peak = analysis.peaks(curve).iloc[0]
    return [
        peak["n"],
        *_peak_cells(peak),
        runs_near(curve, peak["eta_c"]),
        _flagged(Measure.of(peak, "binder_min"), peak["binder_flag"]),
        runs_near(curve, peak["eta_binder"]),
    ]


def _to_settle(judged: dict[str, Claim]) -> str:
    advice: dict[str, list[str]] = {}
    for claim in judged.values():
        if claim.verdict == UNRESOLVED and claim.to_settle:
            advice.setdefault(claim.to_settle, []).append(claim.claim)
    lines = [f"- *{'; '.join(names)}.* {text}\n" for text, names in advice.items()]
    return "\nWhat would settle the open claims:\n\n" + "".join(lines) if lines else ""


def comparison_page(data: Data, format: str) -> str:
    sizes = near_transition(data)
    fit = analysis.finite_size_scaling(sizes).iloc[0]
    fit_of_smaller = analysis.finite_size_scaling(sizes[sizes["n"] < sizes["n"].max()]).iloc[0]
    starts = data.select("summary", n=1000, density=10, alpha=0, start=["random", "ordered"])
    starts = starts.query("1.4 <= eta <= 1.8")
    compared = analysis.compare_starts(starts)
    apart = compared.loc[compared["disagree"], "eta"]
    quick, judged = data.record["budget"] == "quick", claims(data)
    signs = _steady_signs.signs(data)
    sections: dict[str, Callable[[Data, str], list[str]]] = {
        "steady": partial(_steady_signs.section, judged=signs),
        "lengths": _lengths.section,
        "triangles": _triangles.section,
    }
    sections = {name: write for name, write in sections.items() if name in data.tables}
    counted = ("summary", "loops", "autocorr", *sections)
    page = _PAGE.format(
        **data.record | {"format": format, "command": indent(data.record["command"], "    ")},
        answer=five_lines(data, judged, signs),
        runs=sum(data.tables[name]["realizations"].sum() for name in counted),
        caution="\n**These are low statistics, from short runs: do not quote them.**" * quick,
        claims=table(
            "claim;measured;verdict",
            ((c.claim, c.measured, f"**{c.verdict}**") for c in judged.values()),
        ),
        to_settle=_to_settle(judged),
        lines="\n\n".join(
            table(
                f"{name};η_c;χ_max",
                (
                    (f"{row[against]:g}", *_peak_cells(row))
                    for row in transition_line(data, against).iloc
                ),
            )
            for against, name in (("density", "density (α = 0)"), ("alpha", "α (density 10)"))
        ),
        sizes=table(
            "N;η_c;χ_max;runs at the peak;G_min;runs at the dip",
            (_size_row(curve) for _, curve in sizes.groupby("n")),
        ),
        slope_of_smaller=binder_slope(fit_of_smaller),
        beta_chi2=fit["beta_reduced_chi2"],
        binder_chi2=fit["binder_reduced_chi2"],
        rules=table(
            "rule;α;η_c;χ_max;lowest G",
            (
                (rule, alpha, *_extremes(data.select("summary", density=8, alpha=alpha, rule=rule)))
                for alpha in (0, 1)
                for rule in ("figures", "equations")
            ),
        ),
        starts=table(
            "start;η_c;χ_max;lowest G",
            ((name, *_extremes(starts[starts["start"] == name])) for name in ("random", "ordered")),
        ),
        disagreeing=len(apart),
        compared=len(compared),
        span=f", from {apart.min():g} to {apart.max():g}" if len(apart) else "",
    )
    added = (write(data, format) for write in sections.values())
    return page + "".join(f"\n{block}\n" for blocks in added for block in blocks if block)
