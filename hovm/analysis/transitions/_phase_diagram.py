"""The order over a plane of eta and one more parameter, and the transition line in it."""

import pandas as pd

from hovm.analysis.tables import SIZE, TableOrResult, split, table_of
from hovm.analysis.transitions._peaks import peaks


def _plane_columns(against: str) -> tuple[str, ...]:
    """The columns that may differ within one phase diagram."""
    if against == "alpha":
        return ("eta", "alpha")
    if against == "density":
        return ("eta", "density", *SIZE)
    raise ValueError(f"against must be 'alpha' or 'density', not {against!r}")


def phase_planes(summary: pd.DataFrame, against: str) -> list[pd.DataFrame]:
    """The parts of a summary that each fill one (against, eta) plane."""
    planes = []
    for _, rows in split(summary, along=_plane_columns(against)):
        if rows.duplicated([against, "eta"]).any():  # several sizes at each density
            planes += [one_size for _, one_size in rows.groupby("n")]
        else:
            planes.append(rows)
    return [rows for rows in planes if rows[against].nunique() > 1 and rows["eta"].nunique() > 2]


def phase_diagram(
    summary: TableOrResult, against: str = "alpha"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """<v_a> over `against` (rows: "alpha" or "density") and eta (columns), and the transition
    line: the `peaks` table, with eta_c for each row. Points that were not run are NaN.

    Args:
        summary: A Result or its summary.
        against: "alpha" or "density".
    """
    summary = table_of(summary, "summary", against, "eta", "order")
    planes = phase_planes(summary, against)
    if not planes:
        raise ValueError(f"a phase diagram needs two values of {against} and three of eta")
    if len(planes) > 1:
        raise ValueError(f"the table holds {len(planes)} ({against}, eta) planes: select one")
    order = planes[0].pivot(index=against, columns="eta", values="order")
    return order, peaks(planes[0]).sort_values(against, ignore_index=True)
