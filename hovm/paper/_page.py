"""Writes the page that sets the paper's claims beside the data."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from hovm import analysis
from hovm.paper._claims import cell, claims, lowest_binder, transition_line
from hovm.paper._figure4 import near_transition
from hovm.paper._recipe import Data

_PAGE = """\
# The paper, claim by claim

Masoumi, Kargaran and Jafari, *Impact of Higher-Order Interactions on Collective Motion*,
arXiv:2608.10844, beside {runs:,} runs of hovm {hovm_version} at the `{budget}` budget.{caution}
The runs use `rule="figures"` and a random start unless a row says otherwise.
This page and its figures are generated from the data of

    {command}

{claims}

Errors are one standard error, and the figures' bars are 1.96 of those, or the 95% intervals where
the data has them. Hollow markers are doubtful points.
A number **agrees** within 2 combined errors, if ours is under a
third of the claim, and **disagrees** beyond 3; the paper's η_c is taken as ± 0.005. A sign or a
trend needs 3 errors, and so does a loop's area; the control agrees when its area is not 3 errors
above zero. "Of order" means within a factor √10. Anything else is **not resolved**, as is a
lower bound that does not exclude the claim.

## Figure 2: the two transitions

![Order, susceptibility and Binder cumulant at density 8](figures/figure-2.{format})

## Figure 3: density and α

![The transition against density and alpha](figures/figure-3.{format})

{lines}

## Figure 4: size, free energy and hysteresis

![Finite-size scaling, free energy and hysteresis](figures/figure-4.{format})

{sizes}

**Caution on G_min.** Where G is lowest, ⟨v_a⁴⟩ comes from the few runs that happen to order. A
sample without them gives a G_min that is too shallow and an error that is too small, and the large
sizes have the fewest runs. Split into quarters, the runs at N = 1000 between η = 1.61 and 1.66
give a lowest G of {quarters}. So the verdicts on G_min hold for these numbers of
realizations; only the `paper` budget tests the paper's own.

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
and the estimate grows with the length of the series. Hollow markers are such lower bounds. The
paper does not give the length of its series, which may explain a smaller τ_max there.

## Not in the paper: the equations as printed

![Figure 2 under both rules](figures/figure-rules.{format})

{rules}

## Not in the paper: random against ordered starts

![The transition from both starts](figures/figure-starts.{format})

{starts}

The two starts give different ⟨v_a⟩ at {disagreeing} of the {compared} values of η run from
both{span}. Where they differ, the curves describe the protocol as much as the steady state.
"""


def _table(header: str, rows: Iterable[Iterable[object]]) -> str:
    names = header.split(",")
    return "\n".join(
        f"| {' | '.join(map(str, row))} |" for row in [names, ["---"] * len(names), *rows]
    )


def _flagged(row: pd.Series, name: str, flag: str) -> str:
    return cell(row, name) + (f" ({row[flag]})" if row[flag] else "")


def _extremes(curve: pd.DataFrame) -> list[object]:
    peak, dip = analysis.peaks(curve).iloc[0], lowest_binder(curve)
    lowest = f"{cell(dip, 'binder')} at η = {dip['eta']:g}"
    return [_flagged(peak, "eta_c", "chi_flag"), cell(peak, "chi_max"), lowest]


def _lowest_binder_by_quarters(data: Data) -> str:
    rows = data.select("histograms", n=1000, density=10, alpha=0).query("1.61 <= eta <= 1.66")
    lowest: dict[int, float] = {}
    for (quarter, _), runs in rows.groupby([rows["group"] % 4, "eta"]):
        counts = np.sum(runs["histogram"].to_list(), axis=0)
        v = (np.arange(len(counts)) + 0.5) / len(counts)
        binder = 1 - counts @ v**4 * counts.sum() / (3 * (counts @ v**2) ** 2)
        lowest[quarter] = min(binder, lowest.get(quarter, binder))
    return ", ".join(f"{binder:.1f}" for binder in sorted(lowest.values()))


def comparison_page(data: Data, format: str) -> str:
    sizes = near_transition(data)
    fit = analysis.finite_size_scaling(sizes).iloc[0]
    starts = data.select("summary", n=1000, density=10, alpha=0, start=["random", "ordered"])
    starts = starts.query("1.4 <= eta <= 1.8")
    compared = analysis.compare_starts(starts)
    apart = compared.loc[compared["disagree"], "eta"]
    runs = sum(data.tables[name]["realizations"].sum() for name in ("summary", "loops", "autocorr"))
    quick = data.record["budget"] == "quick"
    return _PAGE.format(
        **data.record | {"format": format},
        runs=runs,
        caution="\n**These are low statistics, from short runs: do not quote them.**" * quick,
        claims=_table(
            "claim,measured,verdict",
            ((c.claim, c.measured, f"**{c.verdict}**") for c in claims(data)),
        ),
        lines="\n\n".join(
            _table(
                f"{name},η_c,χ_max",
                (
                    (f"{row[against]:g}", _flagged(row, "eta_c", "chi_flag"), cell(row, "chi_max"))
                    for row in transition_line(data, against).iloc
                ),
            )
            for against, name in (("density", "density (α = 0)"), ("alpha", "α (density 10)"))
        ),
        sizes=_table(
            "N,most realizations of a point,η_c,χ_max,G_min",
            (
                (
                    row["n"],
                    sizes.loc[sizes["n"] == row["n"], "realizations"].max(),
                    _flagged(row, "eta_c", "chi_flag"),
                    cell(row, "chi_max"),
                    _flagged(row, "binder_min", "binder_flag"),
                )
                for row in analysis.peaks(sizes).iloc
            ),
        ),
        quarters=_lowest_binder_by_quarters(data),
        beta_chi2=fit["beta_reduced_chi2"],
        binder_chi2=fit["binder_reduced_chi2"],
        rules=_table(
            "rule,α,η_c,χ_max,lowest G",
            (
                (rule, alpha, *_extremes(data.select("summary", density=8, alpha=alpha, rule=rule)))
                for alpha in (0, 1)
                for rule in ("figures", "equations")
            ),
        ),
        starts=_table(
            "start,η_c,χ_max,lowest G",
            ((name, *_extremes(starts[starts["start"] == name])) for name in ("random", "ordered")),
        ),
        disagreeing=len(apart),
        compared=len(compared),
        span=f", from {apart.min():g} to {apart.max():g}" if len(apart) else "",
    )
