"""Do a point's runs from one start agree with those from another?"""

import numpy as np
import pandas as pd

from hovm._support import refuse_unknown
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
from hovm.model import pair_among

ORDER_THAT_MATTERS = 0.05  # two starts agree once a larger difference is ruled out
ROUNDING = 1e-12  # relative; in unknown units, no other difference can be called negligible


def compare_starts(summary: TableOrResult, starts: tuple[str, str] | None = None) -> pd.DataFrame:
    """A row per point run from both starts: order_NAME for each, their difference (second less
    first) with its error, and whether they `disagree`. `differing` names all that differs between
    the starts, among the order, the observables and the species' orders. `undecided` names those
    that are neither shown to differ nor shown to agree.

    Args:
        summary: A Result or its summary.
        starts: The names of the two. Without it, the only two that were run, or else random
            and ordered.
    """
    summary = table_of(summary, "summary", "start", "order", "order_err", "realizations")
    if starts is not None:
        refuse_unknown(starts, summary["start"].unique(), "start")
    first, second = starts or pair_among(summary["start"])
    shared = [name for name in point_names(summary) if name != "start"]
    names = ["order", *observed_names(summary)]
    columns = list(shared)
    for name in names:
        columns += [name, f"{name}_err"]
    columns.append("realizations")
    both = pd.merge(
        summary.loc[summary["start"] == first, columns],
        summary.loc[summary["start"] == second, columns],
        on=shared,
        suffixes=(f"_{first}", f"_{second}"),
    )
    findings = {name: _compare_column(both, name, (first, second)) for name in names}

    def names_with(finding: Finding) -> pd.Series:
        """For each row, the quantities that have this finding."""
        texts = []
        for row in range(len(both)):
            texts.append(" ".join(name for name in names if findings[name][row] == finding))
        return pd.Series(texts, dtype=str)

    both = both.drop(columns=[f"realizations_{first}", f"realizations_{second}"])
    return table_for_users(both).assign(
        difference=both[f"order_{second}"] - both[f"order_{first}"],
        difference_err=np.hypot(both[f"order_err_{second}"], both[f"order_err_{first}"]),
        disagree=findings["order"] == Finding.SHOWN,
        differing=names_with(Finding.SHOWN),
        undecided=names_with(Finding.CANNOT_TELL),
    )


def _compare_column(both: pd.DataFrame, name: str, starts: tuple[str, str]) -> np.ndarray:
    """A Finding per row: whether the quantity differs between the two starts."""
    first, second = [Mean.of(both, name, f"_{start}") for start in starts]
    if is_an_order(name):
        return compare_means(first, second, negligible=NEGLIGIBLE_ORDER, matters=ORDER_THAT_MATTERS)
    findings = compare_means(first, second, negligible=ROUNDING * np.abs(first.value))
    # Such as a liquid's density where there is no liquid.
    has_no_value = np.isnan(first.value) & np.isnan(second.value)
    return np.where(has_no_value, Finding.EXCLUDED, findings)


def compare_curves(curve: pd.DataFrame) -> Finding:
    """Whether the two starts differ, in one point's rows of `Result.observed`."""
    first, second = pair_among(curve["start"])
    known = curve.dropna(subset=["value", "value_err"])
    # An abscissa that some runs lack has an error of another kind, or none.
    known = known[known["realizations"] == known.groupby("start")["realizations"].transform("max")]
    both = pd.merge(
        known[known["start"] == first],
        known[known["start"] == second],
        on="abscissa",
        suffixes=("_first", "_second"),
    )
    if both.empty:
        return Finding.CANNOT_TELL
    findings = compare_means(
        Mean.of(both, "value", "_first"),
        Mean.of(both, "value", "_second"),
        negligible=ROUNDING * known["value"].abs().max(),
        comparisons=len(both),
    )
    return anywhere(findings)
