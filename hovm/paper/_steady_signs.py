"""Which signs of a discontinuous transition are left in the steady state."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hovm import analysis
from hovm._support import roughly, with_error
from hovm.paper._claims import describe_wells, to_show_a_well
from hovm.paper._markdown import listed, numbers, table
from hovm.paper._recipe import Data
from hovm.paper._steady import DIP, PEAK, REALIZATIONS, protocol_rows, steady_rows
from hovm.paper._supplement import PAPER_TIMES
from hovm.paper._verdicts import AGREES, DISAGREES, UNRESOLVED, Measure, cell, positive, rising

SURVIVES, GONE, OPEN = "survives", "does not survive", "not shown"
OUTCOMES = {AGREES: SURVIVES, DISAGREES: GONE, UNRESOLVED: OPEN}
_TRANSITION = PEAK + DIP
_NEARLY_ALIGNED = 0.86
_SIZES = ";".join(f"N = {n}" for n in REALIZATIONS)


@dataclass(frozen=True)
class Sign:
    name: str
    steady: list[str]  # a cell for each size
    protocol: list[str]
    outcome: str


def _by_size(rows: pd.DataFrame) -> list[pd.DataFrame]:
    return [rows[(rows["n"] == n) & rows["eta"].isin(_TRANSITION)] for n in REALIZATIONS]


def _mark(row: pd.Series) -> str:
    return "" if row.get("status", "steady") == "steady" else " (unsettled)"


def _extremes(rows: pd.DataFrame, name: str, pick: Callable) -> tuple[list[Measure], list[str]]:
    """For each size the grid's most extreme value, and a cell that says where it lies."""
    measures, cells = [], []
    for curve in _by_size(rows.dropna(subset=name)):
        row = curve.loc[pick(curve[name])] if len(curve) else pd.Series({name: np.nan})
        measures.append(Measure.of(row, name))
        cells.append(f"{cell(row, name)} at {row['eta']:g}{_mark(row)}" if len(curve) else "-")
    return measures, cells


def _double_wells(histograms: pd.DataFrame, summary: pd.DataFrame) -> list[pd.DataFrame]:
    """For each size, the summary's rows where F has two wells."""
    wells = analysis.wells(histograms[histograms["eta"].isin(_TRANSITION)])
    return _by_size(summary.merge(wells.loc[wells["wells"] == 2, ["n", "eta"]]))


def _places(rows: pd.DataFrame) -> str:
    return listed(f"{row['eta']:g}{_mark(row)}" for row in rows.iloc)


def _negative_from_each_start(row: pd.Series) -> bool:
    names = ("binder", "binder_random", "binder_ordered")
    return all(positive(-Measure.of(row, name)) == AGREES for name in names)


def _signs(data: Data) -> Iterator[Sign]:
    steady, protocol = steady_rows(data), protocol_rows(data)
    negative = any(map(_negative_from_each_start, steady.iloc))
    dips, cells = _extremes(steady, "binder", pd.Series.idxmin)
    beside = _extremes(protocol, "binder", pd.Series.idxmin)[1]
    yield Sign("a negative G", cells, beside, SURVIVES if negative else OPEN)
    yield Sign("a G that deepens with N", [], [], OUTCOMES[rising([-dip for dip in dips])])

    tops, cells = _extremes(steady, "chi", pd.Series.idxmax)
    beside = _extremes(protocol, "chi", pd.Series.idxmax)[1]
    yield Sign("a χ peak that grows with N", cells, beside, OUTCOMES[rising(tops)])

    wells = _double_wells(steady_rows(data, "steady-histograms"), steady)
    beside = [_places(rows) for rows in _double_wells(protocol_rows(data, "histograms"), protocol)]
    # Pooling two starts that have not met could fake a second well.
    shown = any((rows["status"] == "steady").any() for rows in wells)
    yield Sign("a double well", list(map(_places, wells)), beside, SURVIVES if shown else OPEN)

    curves = _by_size(steady)
    apart = [c.loc[c["status"] == "starts differ", "eta"].tolist() for c in curves]
    all_meet = all((curve["status"] == "steady").all() for curve in curves)
    outcome = SURVIVES if any(apart) else GONE if all_meet else OPEN
    yield Sign("two lasting branches at the transition", list(map(listed, apart)), [], outcome)


def signs(data: Data) -> list[Sign]:
    if "steady" not in data.tables:
        return []
    quick = data.record["budget"] == "quick"  # its runs are too short to reach a steady state
    return [replace(sign, outcome=OPEN) if quick else sign for sign in _signs(data)]


def _signs_table(judged: list[Sign]) -> str:
    rows = []
    for sign in judged:
        blank = [""] * len(REALIZATIONS)
        rows.append([sign.name, *(sign.steady or blank), f"**{sign.outcome}**"])
        if sign.protocol:
            rows.append(["… by the protocol", *sign.protocol, ""])
    return table(f"sign;{_SIZES};outcome", rows)


def _growth_exponent(steady: pd.DataFrame) -> str:
    first, *_, last = _extremes(steady, "chi", pd.Series.idxmax)[0]
    log_sides = np.log(max(REALIZATIONS) / min(REALIZATIONS)) / 2
    error = np.hypot(first.error / first.value, last.error / last.value)
    return with_error(np.log(last.value / first.value) / log_sides, error / log_sides)


def _well_at_the_papers_point(data: Data) -> Iterator[tuple[str, object]]:
    rows = steady_rows(data, "steady-histograms").query("n == 1000 and eta == 1.59")
    if not rows.empty:
        yield "F at N = 1000, η = 1.59", describe_wells(found := analysis.wells(rows).iloc[0])
        if found["wells"] != 2:
            runs = steady_rows(data).query("n == 1000 and eta == 1.59")["realizations"].item()
            ((what, _, needed),) = to_show_a_well(rows, runs)
            yield f"runs to show {what}", f"{needed}, against {runs} now"


def _relaxation_table(steady: pd.DataFrame) -> str:
    def time(row: pd.Series) -> str:
        if np.isnan(steps := row["relaxation_time"]):
            return f"**not met by {row['steps']:,}**"
        return roughly(steps) + _mark(row)

    cells = steady.assign(time=list(map(time, steady.iloc)))
    cells = cells.pivot(index="eta", columns="n", values="time")
    return table(
        f"relaxation time: η;{_SIZES}", ([f"{eta:g}", *row] for eta, row in cells.iterrows())
    )


def _never_meeting(steady: pd.DataFrame) -> str:
    apart = steady[steady["relaxation_time"].isna()]
    names = [f"{q}_{start}" for q in ("order", "nematic") for start in ("random", "ordered")]
    return table(
        "starts not met: N;η;⟨v_a⟩ from random;from ordered;nematic order from random;from ordered",
        ([r["n"], f"{r['eta']:g}", *(cell(r, name) for name in names)] for r in apart.iloc),
    )


def _remnant(data: Data) -> Iterator[tuple[str, object]]:
    n, lowest = min(REALIZATIONS), PEAK[1]
    rows = steady_rows(data, "steady-histograms").query(f"n == {n} and eta >= {lowest}")
    for odd, runs in rows.groupby(rows["group"] % 2):  # odd groups began in order
        counts = np.sum(runs["histogram"].to_list(), axis=0)
        share = counts[round(_NEARLY_ALIGNED * len(counts)) :].sum() / counts.sum()
        where = f"N = {n}, η ≥ {lowest}, from {'ordered' if odd else 'random'}"
        yield f"share of steps with v_a > {_NEARLY_ALIGNED}, at {where}", f"{share:.2%}"


def tables(data: Data) -> list[str]:
    steady = steady_rows(data)
    negative = filter(_negative_from_each_start, steady.iloc)
    slow = steady["relaxation_time"].fillna(np.inf) > PAPER_TIMES["t_eq"]
    found = {
        "most steps in a run": f"{steady['steps'].max():,}",
        "points that are settled": f"{(steady['status'] == 'steady').sum()} of {len(steady)}",
        "points that relax for longer than the paper's t_eq": f"{slow.sum()} of {len(steady)}",
        "range of η searched for the signs": f"{min(_TRANSITION):g} to {max(_TRANSITION):g}",
        "(N, η) where G is negative from each start alone": listed(
            f"({row['n']}, {row['eta']:g})" for row in negative
        ),
        "exponent of χ_max against L, smallest to largest size": _growth_exponent(steady),
        **dict(_well_at_the_papers_point(data)),
        **dict(_remnant(data)),
    }
    shown = _signs_table(signs(data))
    return [shown, numbers(found), _relaxation_table(steady), _never_meeting(steady)]
