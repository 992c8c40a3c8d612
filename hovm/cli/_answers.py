"""What a study found, in plain sentences.

Each claim has three forms: it is shown, it is ruled out down to a stated size, or the runs cannot
tell.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from hovm import analysis
from hovm._support import with_error
from hovm.analysis.stats import Finding, Mean, compare_means
from hovm.analysis.tables import (
    abscissa,
    columns_moving_with,
    describe,
    format_value,
    point_names,
    sort_ranks,
    split,
    table_of,
    varying_parameters,
)
from hovm.analysis.transitions import (
    AREA_THAT_MATTERS,
    DIP_THAT_MATTERS,
    ORDERED_BINDER,
    disordered_binder,
    find_dip,
    find_loop,
)
from hovm.studies import Result

_MOST_CURVES = 4
_SMALLEST_FALL = 0.1  # of the order, for a peak of chi to be called a transition


def _cell(row: pd.Series, name: str) -> str:
    return with_error(row[name], row[f"{name}_err"])


def _order(row: pd.Series) -> str:
    if np.isnan(row["order"]) and "order_random" in row:
        random = _cell(row, "order_random")
        ordered = _cell(row, "order_ordered")
        return f"{random} from a random start and {ordered} from an ordered one"
    return _cell(row, "order")


def _trend(curve: pd.DataFrame, against: str) -> str:
    curve = curve.sort_values(against, key=sort_ranks)
    ends = [curve.iloc[0]]
    if len(curve) > 1:
        ends.append(curve.iloc[-1])
    told = (f"{_order(row)} at {against} = {format_value(row[against])}" for row in ends)
    return f"the order is {', and '.join(told)}."


def _binder_dip(curve: pd.DataFrame) -> str:
    finding = find_dip(curve)
    if finding == Finding.EXCLUDED:
        return (
            f"At these points the Binder cumulant G has no dip deeper than {DIP_THAT_MATTERS:g}, "
            "though a narrow one could lie between them."
        )
    lowest = curve.loc[curve["binder"].idxmin()]
    place = f"{_cell(lowest, 'binder')} at eta = {lowest['eta']:g}"
    if finding == Finding.SHOWN:
        return (
            f"The Binder cumulant G dips to {place}, which is a sign of a first-order "
            "(discontinuous) transition."
        )
    return f"These runs cannot tell whether the Binder cumulant G dips: its lowest is {place}."


def _order_falls(curve: pd.DataFrame) -> Finding:
    """From one end to the other. To be excluded, it must be between its extremes too."""
    first = Mean.of(curve.iloc[0], "order")
    last = Mean.of(curve.iloc[-1], "order")
    if compare_means(first, last, negligible=_SMALLEST_FALL, signed=True) == Finding.SHOWN:
        return Finding.SHOWN
    highest = Mean.of(curve.loc[curve["order"].idxmax()], "order")
    lowest = Mean.of(curve.loc[curve["order"].idxmin()], "order")
    change = compare_means(highest, lowest, negligible=_SMALLEST_FALL, matters=_SMALLEST_FALL)
    if change == Finding.EXCLUDED:
        return Finding.EXCLUDED
    return Finding.CANNOT_TELL


def _peak_is_a_transition(curve: pd.DataFrame) -> bool:
    """Either G passes from order to disorder, or the peak of chi is more than noise."""
    halfway = (ORDERED_BINDER + disordered_binder(curve)) / 2
    if curve["binder"].iloc[0] > halfway > curve["binder"].iloc[-1]:
        return True
    top = Mean.of(curve.loc[curve["chi"].idxmax()], "chi")
    ends = Mean.of(curve.iloc[[0, -1]], "chi")
    findings = compare_means(top, ends, comparisons=len(curve) - 2, signed=True)
    return bool(np.all(findings == Finding.SHOWN))


def _transition(curve: pd.DataFrame, against: str) -> str:
    known = curve.dropna(subset="chi")
    if against != "eta" or len(known) < 3:
        return _trend(curve, against)
    known = known.sort_values("eta")
    trend = _trend(curve, against)
    fall = _order_falls(known)
    if fall == Finding.EXCLUDED and len(known) == len(curve):
        return (
            f"the order changes by less than {_SMALLEST_FALL:g} over these values of eta, so look "
            f"for a transition outside them: {trend}"
        )
    if fall != Finding.SHOWN:
        return f"these runs cannot tell whether there is a transition in this range: {trend}"

    peak = analysis.peaks(curve).iloc[0]
    flag = peak["chi_flag"]
    if flag.startswith("between"):
        return f"the transition lies somewhere {flag} in eta. {_binder_dip(known)}"
    if flag in ("edge", "too few points") or not _peak_is_a_transition(known):
        return (
            f"{trend} It falls, but no peak of chi is shown inside this range, so these points "
            "cannot tell where a transition lies. That takes a wider or finer --eta."
        )
    sentence = f"the transition lies at eta = {_cell(peak, 'eta_peak')}"
    if flag == "unresolved":
        sentence += " (the grid is coarse there)"
    return f"{sentence}. {_binder_dip(known)}"


def _located(rows: pd.DataFrame, summary: pd.DataFrame) -> str:
    row = rows.iloc[0]
    if row["status"] == "no transition":
        return f"{row['message']}. {_where_to_search(row)}"
    if row["status"] == "cannot tell":
        return (
            f"{row['message']}. These runs cannot tell whether there is one: widen --eta, or "
            "raise --t-eq and --t-sample."
        )
    if np.isnan(row["eta_c"]):
        return "the runs allowed were too few to find a transition, or to rule one out."
    if np.isnan(row["chi_max"]) and not row["chi_flag"]:  # the bisection had not ended
        low = row["eta_c"] - row["eta_c_err"]
        high = row["eta_c"] + row["eta_c_err"]
        return f"so far the order is only known to be lost between eta = {low:g} and {high:g}."
    sentence = f"the transition lies at eta = {_cell(row, 'eta_c')}"
    if row["status"] == "budget":
        sentence += ", short of the tolerance"
    curve = summary
    for name in point_names(rows):
        curve = curve[curve[name] == row[name]]
    if curve.empty:
        return f"{sentence}."
    return f"{sentence}. {_binder_dip(curve)}"


def _where_to_search(row: pd.Series) -> str:
    if "disordered" not in row["message"]:
        return "One may lie at a higher --eta, or the order may need a longer --t-eq to decay."
    if row["start"] == "ordered":
        return "One may lie at a lower --eta."
    return "One may lie at a lower --eta, or the order may be slow to form: try --start ordered."


def _loop(rows: pd.DataFrame) -> str:
    row = rows.iloc[0]
    area = f"the area between the two ways is {_cell(row, 'area')}."
    if find_loop(row, sign=-1) == Finding.SHOWN:
        return (
            f"the way up lies below the way down, which is no hysteresis loop: {area} The runs "
            "had not forgotten their start, so raise --t-eq."
        )
    verdicts = {
        Finding.SHOWN: "there is a loop",
        Finding.EXCLUDED: f"on this grid, any loop has an area under {AREA_THAT_MATTERS:g}",
        Finding.CANNOT_TELL: "these runs cannot tell whether there is a loop",
    }
    sentence = f"{verdicts[find_loop(row)]}: {area}"
    if np.isnan(row["width"]):
        return sentence
    return (
        f"{sentence} The order has fallen halfway at eta = {_cell(row, 'eta_up')} going up, and "
        f"is back there at {_cell(row, 'eta_down')} going down."
    )


def _slowest(curve: pd.DataFrame, against: str) -> str:
    if curve["tau"].isna().all():
        return "the series are too short for a correlation time."
    row = curve.loc[curve["tau"].idxmax()]
    tau = _cell(row, "tau")
    # Any point whose tau is only a lower bound may be the slowest.
    if not curve["tau_reliable"].all():
        tau = f"at least {row['tau']:.3g}"
    place = f"{against} = {format_value(row[against])}"
    return f"the longest correlation time is {tau} steps, at {place}."


def answer(result: Result) -> Iterator[str]:
    summary = table_of(result, "summary")
    along: list[str] = []
    sentence_for: Callable[[pd.DataFrame], str]
    if hasattr(result, "transitions"):
        table = result.transitions
        sentence_for = partial(_located, summary=summary)
    elif hasattr(result, "loop"):
        table = result.loop
        sentence_for = _loop
    else:
        table = summary
        against = abscissa(table)
        along = columns_moving_with(table, against)
        of_curve = _slowest if result.kind == "autocorr" else _transition
        sentence_for = partial(of_curve, against=against)
    curves = list(split(table, along))
    names = varying_parameters(table, skip=along)
    for shared, rows in islice(curves, _MOST_CURVES):
        text = sentence_for(rows)
        if names:
            text = f"at {describe(shared, names)}, {text}"
        yield text[0].upper() + text[1:]
    if len(curves) > _MOST_CURVES:
        yield f"The tables have {len(curves) - _MOST_CURVES:,} more."
