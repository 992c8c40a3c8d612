"""Which signs of a discontinuous transition are left in the steady state."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from hovm import analysis
from hovm.paper._markdown import listed, paragraph, table
from hovm.paper._recipe import Data
from hovm.paper._steady import DIP, PEAK, REALIZATIONS, protocol_rows, steady_rows
from hovm.paper._verdicts import AGREES, DISAGREES, UNRESOLVED, Measure, cell, positive, rising

SURVIVES, GONE, OPEN = "survives", "does not survive", "not shown"
OUTCOMES = {AGREES: SURVIVES, DISAGREES: GONE, UNRESOLVED: OPEN}
_TRANSITION = PEAK + DIP


@dataclass(frozen=True)
class Sign:
    name: str
    steady: list[str]  # a cell for each size
    protocol: list[str]
    outcome: str


def _by_size(rows: pd.DataFrame) -> list[pd.DataFrame]:
    return [rows[(rows["n"] == n) & rows["eta"].isin(_TRANSITION)] for n in REALIZATIONS]


def _extremes(rows: pd.DataFrame, name: str, pick: Callable) -> tuple[list[Measure], list[str]]:
    """For each size the grid's most extreme value, and a cell that says where it lies."""
    measures, cells = [], []
    for curve in _by_size(rows.dropna(subset=name)):
        row = curve.loc[pick(curve[name])] if len(curve) else pd.Series()
        measures.append(Measure.of(row, name))
        cells.append(f"{measures[-1]} at {row['eta']:g}" if len(curve) else "-")
    return measures, cells


def _double_wells(histograms: pd.DataFrame) -> list[list[float]]:
    found = [analysis.wells(rows) if len(rows) else None for rows in _by_size(histograms)]
    return [[] if w is None else w.loc[w["wells"] == 2, "eta"].tolist() for w in found]


def signs(data: Data) -> Iterator[Sign]:
    steady, protocol = steady_rows(data), protocol_rows(data)
    dips, cells = _extremes(steady, "binder", pd.Series.idxmin)
    verdicts = {positive(-dip) for dip in dips}
    verdict = AGREES if AGREES in verdicts else verdicts.pop() if len(verdicts) == 1 else UNRESOLVED
    beside = _extremes(protocol, "binder", pd.Series.idxmin)[1]
    yield Sign("a negative G", cells, beside, OUTCOMES[verdict])
    yield Sign("a G that deepens with N", [], [], OUTCOMES[rising([-dip for dip in dips])])

    tops, cells = _extremes(steady, "chi", pd.Series.idxmax)
    beside = _extremes(protocol, "chi", pd.Series.idxmax)[1]
    yield Sign("a χ peak that grows with N", cells, beside, OUTCOMES[rising(tops)])

    wells = _double_wells(steady_rows(data, "steady-histograms"))
    beside = list(map(listed, _double_wells(protocol_rows(data, "histograms"))))
    yield Sign("a double well", list(map(listed, wells)), beside, SURVIVES if any(wells) else OPEN)

    apart = [c.loc[c["status"] == "starts differ", "eta"].tolist() for c in _by_size(steady)]
    outcome = SURVIVES if any(apart) else GONE
    yield Sign("a lasting memory of the start", list(map(listed, apart)), [], outcome)


def _signs_table(data: Data) -> str:
    rows = []
    for sign in signs(data):
        blank = [""] * len(REALIZATIONS)
        rows.append([sign.name, *(sign.steady or blank), f"**{sign.outcome}**"])
        if sign.protocol:
            rows.append(["… by the protocol", *sign.protocol, ""])
    return table(f"sign;{';'.join(f'N = {n}' for n in REALIZATIONS)};outcome", rows)


def _never_meeting(steady: pd.DataFrame) -> str:
    apart = steady[steady["status"] == "starts differ"]
    if apart.empty:
        return "At no point do the starts still differ at the end."
    names = [f"{q}_{start}" for q in ("order", "nematic") for start in ("random", "ordered")]
    return f"The starts still differ after {apart['steps'].max():,} steps here:\n\n" + table(
        "N;η;⟨v_a⟩ from random;from ordered;nematic order from random;from ordered",
        ([row["n"], f"{row['eta']:g}", *(cell(row, name) for name in names)] for row in apart.iloc),
    )


def section(data: Data, format: str) -> str:
    steady = steady_rows(data)
    return "\n\n".join(
        [
            "## Not in the paper: the steady state",
            f"![The steady state beside the protocol's](figures/figure-steady.{format})",
            _signs_table(data),
            _never_meeting(steady),
            paragraph(),
        ]
    )
