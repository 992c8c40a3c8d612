"""Which signs of a discontinuous transition are left in the steady state."""

from dataclasses import dataclass, replace
from typing import Final, Literal

import numpy as np
import pandas as pd

from hovm import analysis
from hovm._support import with_error
from hovm.paper._claims import describe_wells, need_to_show_a_well
from hovm.paper._markdown import listed, markdown_table, quantity_table
from hovm.paper._recipe import Data
from hovm.paper._steady import DIP, PEAK, REALIZATIONS, protocol_rows, steady_rows
from hovm.paper._supplement import PAPER_TIMES
from hovm.paper._verdicts import (
    AGREES,
    DISAGREES,
    UNRESOLVED,
    Measure,
    Verdict,
    positive,
    rising,
    value_with_error,
)

Outcome = Literal["survives", "does not survive", "not shown"]
SURVIVES: Final = "survives"
GONE: Final = "does not survive"
OPEN: Final = "not shown"
OUTCOMES: dict[Verdict, Outcome] = {AGREES: SURVIVES, DISAGREES: GONE, UNRESOLVED: OPEN}

_TRANSITION = PEAK + DIP  # the noises at which the signs are sought
_NEARLY_ALIGNED = 0.86  # in v_a
_SIZE_HEADINGS = [f"N = {n}" for n in REALIZATIONS]


@dataclass(frozen=True)
class Sign:
    """A sign of a discontinuous transition. The lists hold a table cell for each size, or none."""

    name: str
    steady: list[str]
    protocol: list[str]
    outcome: Outcome


def _by_size(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """For each size, its rows at the transition."""
    near = rows[rows["eta"].isin(_TRANSITION)]
    return [near[near["n"] == n] for n in REALIZATIONS]


def _note_if_unsettled(row: pd.Series) -> str:
    if row.get("status", "steady") == "steady":  # the protocol's rows have no status
        return ""
    return " (unsettled)"


def _extremes(
    rows: pd.DataFrame, name: Literal["chi", "binder"]
) -> tuple[list[Measure], list[str]]:
    """For each size the grid's highest chi or lowest G, and a cell that says where it lies."""
    measures = []
    cells = []
    for curve in _by_size(rows.dropna(subset=name)):
        if curve.empty:
            measures.append(Measure(np.nan, np.nan))
            cells.append("-")
            continue
        extreme = curve[name].idxmax() if name == "chi" else curve[name].idxmin()
        row = curve.loc[extreme]
        measures.append(Measure.from_row(row, name))
        cells.append(f"{value_with_error(row, name)} at {row['eta']:g}{_note_if_unsettled(row)}")
    return measures, cells


def _double_wells(histograms: pd.DataFrame, summary: pd.DataFrame) -> list[pd.DataFrame]:
    """For each size, the summary's rows where F has two wells."""
    wells = analysis.wells(histograms[histograms["eta"].isin(_TRANSITION)])
    return _by_size(summary.merge(wells.loc[wells["wells"] == 2, ["n", "eta"]]))


def _listed_etas(rows: pd.DataFrame) -> str:
    return listed(f"{row['eta']:g}{_note_if_unsettled(row)}" for row in rows.iloc)


def _negative_from_each_start(row: pd.Series) -> bool:
    """Whether G is shown to be below zero with the starts pooled, and from each alone."""
    names = ("binder", "binder_random", "binder_ordered")
    return all(positive(-Measure.from_row(row, name)) == AGREES for name in names)


def _binder_signs(steady: pd.DataFrame, protocol: pd.DataFrame) -> list[Sign]:
    dips, steady_cells = _extremes(steady, "binder")
    _, protocol_cells = _extremes(protocol, "binder")
    settled = steady[steady["status"] == "steady"]
    is_negative = any(_negative_from_each_start(row) for row in settled.iloc)
    deepens = rising([-dip for dip in dips])
    return [
        Sign("a negative G", steady_cells, protocol_cells, SURVIVES if is_negative else OPEN),
        Sign("a G that deepens with N", [], [], OUTCOMES[deepens]),
    ]


def _growing_peak(steady: pd.DataFrame, protocol: pd.DataFrame) -> Sign:
    peaks, steady_cells = _extremes(steady, "chi")
    _, protocol_cells = _extremes(protocol, "chi")
    return Sign("a χ peak that grows with N", steady_cells, protocol_cells, OUTCOMES[rising(peaks)])


def _double_well(data: Data) -> Sign:
    steady = _double_wells(steady_rows(data, "steady-histograms"), steady_rows(data))
    protocol = _double_wells(protocol_rows(data, "histograms"), protocol_rows(data))
    # Pooling two starts that have not met could fake a second well.
    is_shown = any((rows["status"] == "steady").any() for rows in steady)
    return Sign(
        "a double well",
        [_listed_etas(rows) for rows in steady],
        [_listed_etas(rows) for rows in protocol],
        SURVIVES if is_shown else OPEN,
    )


def _lasting_branches(steady: pd.DataFrame) -> Sign:
    """Whether the random and the ordered start stay apart anywhere at the transition."""
    curves = _by_size(steady)
    etas_apart = [curve.loc[curve["status"] == "starts differ", "eta"].tolist() for curve in curves]
    outcome: Outcome = OPEN
    if any(etas_apart):
        outcome = SURVIVES
    elif all((curve["status"] == "steady").all() for curve in curves):
        outcome = GONE
    cells = [listed(etas) for etas in etas_apart]
    return Sign("two lasting branches at the transition", cells, [], outcome)


def signs(data: Data) -> list[Sign]:
    """Every sign, in the order of the page."""
    steady = steady_rows(data)
    protocol = protocol_rows(data)
    judged = [
        *_binder_signs(steady, protocol),
        _growing_peak(steady, protocol),
        _double_well(data),
        _lasting_branches(steady),
    ]
    if data.is_quick:  # its runs are too short to reach a steady state
        return [replace(sign, outcome=OPEN) for sign in judged]
    return judged


def _signs_table(judged: list[Sign]) -> str:
    blank = [""] * len(REALIZATIONS)
    rows = []
    for sign in judged:
        cells = sign.steady or blank
        rows.append([sign.name, *cells, f"**{sign.outcome}**"])
        if sign.protocol:
            rows.append(["… by the protocol", *sign.protocol, ""])
    return markdown_table(["sign", *_SIZE_HEADINGS, "outcome"], rows)


def _growth_exponent(steady: pd.DataFrame) -> str:
    """The exponent of chi_max ~ L^beta, from the smallest and the largest size. L ~ sqrt(N)."""
    peaks, _ = _extremes(steady, "chi")
    first = peaks[0]
    last = peaks[-1]
    log_sides = np.log(max(REALIZATIONS) / min(REALIZATIONS)) / 2
    error = np.hypot(first.error / first.value, last.error / last.value)
    return with_error(np.log(last.value / first.value) / log_sides, error / log_sides)


def _well_at_the_papers_point(data: Data) -> dict[str, str]:
    """The shape of F where the paper shows two wells, and the runs needed if it has only one."""
    point = "n == 1000 and eta == 1.59"
    histograms = steady_rows(data, "steady-histograms").query(point)
    if histograms.empty:
        return {}
    wells = analysis.wells(histograms).iloc[0]
    quantities = {"F at N = 1000, η = 1.59": describe_wells(wells)}
    if wells["wells"] != 2:
        runs = steady_rows(data).query(point)["realizations"].item()
        need = need_to_show_a_well(histograms, runs)
        quantities[f"runs to show {need.to_show}"] = f"{need.runs_needed}, against {runs} now"
    return quantities


def _shares_nearly_aligned(data: Data) -> dict[str, str]:
    """From each start, the share of steps in which the smallest flock is nearly aligned."""
    n = min(REALIZATIONS)
    lowest_eta = PEAK[1]
    rows = steady_rows(data, "steady-histograms").query(f"n == {n} and eta >= {lowest_eta}")
    shares = {}
    for is_odd, runs in rows.groupby(rows["group"] % 2):
        start = "ordered" if is_odd else "random"  # the groups of runs alternate between starts
        counts = np.sum(runs["histogram"].to_list(), axis=0)
        first_bin = round(_NEARLY_ALIGNED * len(counts))
        share = counts[first_bin:].sum() / counts.sum()
        where = f"N = {n}, η ≥ {lowest_eta}, from {start}"
        shares[f"share of steps with v_a > {_NEARLY_ALIGNED}, at {where}"] = f"{share:.2%}"
    return shares


def tables(data: Data) -> list[str]:
    steady = steady_rows(data)
    negative = [row for row in steady.iloc if _negative_from_each_start(row)]
    slow = steady["relaxation_time"].fillna(np.inf) > PAPER_TIMES["t_eq"]
    quantities = {
        "most steps in a run": f"{steady['steps'].max():,}",
        "points that are settled": f"{(steady['status'] == 'steady').sum()} of {len(steady)}",
        "points that relax for longer than the paper's t_eq": f"{slow.sum()} of {len(steady)}",
        "range of η searched for the signs": f"{min(_TRANSITION):g} to {max(_TRANSITION):g}",
        "(N, η) where G is negative from each start alone": listed(
            f"({row['n']}, {row['eta']:g}){_note_if_unsettled(row)}" for row in negative
        ),
        "exponent of χ_max against L, smallest to largest size": _growth_exponent(steady),
        **_well_at_the_papers_point(data),
        **_shares_nearly_aligned(data),
    }
    return [_signs_table(signs(data)), quantity_table(quantities)]
