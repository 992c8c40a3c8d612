"""Do a point's runs from the random start agree with those from the ordered start?"""

import numpy as np
import pandas as pd

from hovm.analysis.series._equilibration import NEGLIGIBLE_ORDER
from hovm.analysis.stats import Finding, Mean, anywhere, compare_means
from hovm.analysis.tables import (
    TableOrResult,
    is_an_order,
    observed_names,
    point_names,
    table_for_users,
    table_of,
)

ORDER_THAT_MATTERS = 0.05  # two starts agree once a larger difference is ruled out
ROUNDING = 1e-12  # relative; in unknown units, no other difference can be called negligible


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
    columns = list(shared)
    for name in names:
        columns += [name, f"{name}_err"]
    columns.append("realizations")
    both = pd.merge(
        summary.loc[summary["start"] == "random", columns],
        summary.loc[summary["start"] == "ordered", columns],
        on=shared,
        suffixes=("_random", "_ordered"),
    )
    findings = {name: _compare_column(both, name) for name in names}

    def names_with(finding: Finding) -> pd.Series:
        """For each row, the quantities that have this finding."""
        texts = []
        for row in range(len(both)):
            texts.append(" ".join(name for name in names if findings[name][row] == finding))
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
    """A Finding per row: whether the quantity differs between the two starts."""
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
