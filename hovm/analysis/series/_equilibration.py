"""Has a point forgotten its start, and was it sampled for long enough?"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hovm.analysis.series._observables import BLOCKS, block_moments
from hovm.analysis.stats import Finding, Mean, anywhere, compare_means, decide
from hovm.analysis.tables import (
    TableOrResult,
    is_an_order,
    observed_names,
    point_names,
    table_for_users,
    table_of,
)
from hovm.frame import Floats

EIGHTHS = 8
MAX_RHAT = 1.1
MIN_EFFECTIVE_SAMPLES = 40
NEGLIGIBLE_ORDER = 0.002  # smaller differences in v_a are not worth a warning
ORDER_THAT_MATTERS = 0.05  # two starts agree once a larger difference is ruled out
ROUNDING = 1e-12  # relative; in unknown units, no other difference can be called negligible


def eighths(blocks: Floats) -> Floats:
    """Means of v, v^2 and v^4 over each eighth of the window, from blocks (runs, BLOCKS, 3)."""
    if blocks.shape[1] < BLOCKS:
        return np.full((len(blocks), EIGHTHS, 3), np.nan)
    return blocks.reshape(len(blocks), EIGHTHS, -1, 3).mean(axis=2)


def diagnose_equilibration(parts: Floats, t_sample: int) -> dict[str, Any]:
    """Drift, split R-hat and effective sample size from `eighths` of every run."""
    if np.isnan(parts).any():
        unknown = dict.fromkeys(("drift", "drift_err", "rhat", "ess"), np.nan)
        return unknown | {"equilibrated": False, "doubt": "short"}
    runs, v = len(parts), parts[..., 0]
    halves = parts.reshape(2 * runs, EIGHTHS // 2, -1).mean(axis=1)
    within = max(float(np.mean(halves[:, 1] - halves[:, 0] ** 2)), 0.0)
    between = float(halves[:, 0].var(ddof=1))
    frozen = within < 1e-14  # fluctuations are lost in rounding
    rhat = np.sqrt(1 + between / within) if not frozen else 1.0 if between < 1e-14 else np.inf

    changes = halves[1::2, 0] - halves[::2, 0]
    drift = float(changes.mean())
    if runs >= 4:
        freedom = runs - 1
        drift_err = float(changes.std(ddof=1) / np.sqrt(runs))
    else:  # the scatter of eighths within each half
        scatter = v.reshape(2 * runs, -1).var(axis=1, ddof=1).mean()
        freedom = (EIGHTHS - 2) * runs
        drift_err = float(np.sqrt(scatter / (2 * runs)))

    # Batch means: whole runs where there are eight, else the longest pieces that make eight.
    pieces = next(count for count in (1, 2, 4, 8) if count * runs >= EIGHTHS)
    batches = v.reshape(runs * pieces, -1).mean(axis=1)
    variance_of_mean = max(batches.var(ddof=1) / len(batches), 1e-300)
    ess = np.nan if frozen else min((within + between) / variance_of_mean, runs * t_sample)

    matters = np.sqrt(within + between) > NEGLIGIBLE_ORDER
    doubts = {
        "drift": decide(drift, drift_err, freedom, negligible=NEGLIGIBLE_ORDER) == Finding.SHOWN,
        "rhat": rhat > MAX_RHAT and np.sqrt(between) > NEGLIGIBLE_ORDER,
        "ess": ess < MIN_EFFECTIVE_SAMPLES and matters,
    }
    doubt = " ".join(name for name, raised in doubts.items() if raised)
    numbers = {"drift": drift, "drift_err": drift_err, "rhat": float(rhat), "ess": float(ess)}
    return numbers | {"equilibrated": not doubt, "doubt": doubt}


def equilibration(order: ArrayLike) -> dict[str, Any]:
    """drift, drift_err, rhat, ess, equilibrated and doubt, from a series of v_a.

    drift is the second half's mean less the first's. rhat is Gelman and Rubin's statistic over
    half runs. ess is the variance of v_a over the variance of its mean.

    Args:
        order: v_a, of shape (T,) or (runs, T).
    """
    return diagnose_equilibration(eighths(block_moments(order)), np.shape(order)[-1])


def compare_starts(summary: TableOrResult) -> pd.DataFrame:
    """A row per point run from both starts: order_random, order_ordered, their difference
    with its error, and whether they `disagree`. `differing` names all that differs between the
    starts, among the order, the observables and the species' orders. `undecided` names those
    that are neither shown to differ nor shown to agree.

    Args:
        summary: A Result or its summary.
    """
    summary = table_of(summary, "summary", "start", "order", "order_err", "realizations")
    shared = [name for name in point_names(summary) if name != "start"]
    names = ["order", *observed_names(summary)]
    columns = [*shared, *(name + end for name in names for end in ("", "_err")), "realizations"]
    both = pd.merge(
        *(summary.loc[summary["start"] == start, columns] for start in ("random", "ordered")),
        on=shared,
        suffixes=("_random", "_ordered"),
    )
    findings = {name: _compare_column(both, name) for name in names}

    def names_with(finding: Finding) -> pd.Series:
        texts = [" ".join(k for k in names if findings[k][row] == finding) for row in both.index]
        return pd.Series(texts, dtype=str)

    both = both.drop(columns=["realizations_random", "realizations_ordered"])
    return table_for_users(both).assign(
        difference=both["order_ordered"] - both["order_random"],
        difference_err=np.hypot(both["order_err_ordered"], both["order_err_random"]),
        disagree=findings["order"] == Finding.SHOWN,
        differing=names_with(Finding.SHOWN),
        undecided=names_with(Finding.CANNOT_TELL),
    )


def _compare_column(both: pd.DataFrame, name: str) -> np.ndarray:
    random = Mean.of(both, name, "_random")
    ordered = Mean.of(both, name, "_ordered")
    if is_an_order(name):
        return compare_means(
            random, ordered, negligible=NEGLIGIBLE_ORDER, matters=ORDER_THAT_MATTERS
        )
    findings = compare_means(random, ordered, negligible=ROUNDING * np.abs(random.value))
    # Such as a liquid's density where there is no liquid.
    has_no_value = np.isnan(random.value) & np.isnan(ordered.value)
    return np.where(has_no_value, Finding.EXCLUDED, findings)


def compare_curves(curve: pd.DataFrame) -> Finding:
    """Whether the two starts differ, in one point's rows of `Result.observed`."""
    known = curve.dropna(subset=["value", "value_err"])
    # An abscissa that some runs lack has an error of another kind, or none.
    known = known[known["realizations"] == known.groupby("start")["realizations"].transform("max")]
    both = pd.merge(
        known[known["start"] == "random"],
        known[known["start"] == "ordered"],
        on="abscissa",
        suffixes=("_random", "_ordered"),
    )
    if both.empty:
        return Finding.CANNOT_TELL
    findings = compare_means(
        Mean.of(both, "value", "_random"),
        Mean.of(both, "value", "_ordered"),
        negligible=ROUNDING * known["value"].abs().max(),
        comparisons=len(both),
    )
    return anywhere(findings)
