"""What a study found, and how far to trust it, in plain sentences."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import pandas as pd

from hovm import analysis
from hovm._support import with_error
from hovm.analysis import abscissa, describe, format_value, moving_with, ranks, split, varying
from hovm.cli._next import unsettled
from hovm.studies import Result

_MOST_CURVES = 4
_SURE = 3  # errors
_SMALLEST_FALL = 0.1  # of the order, for a peak of chi to be called a transition


def _cell(row: pd.Series, name: str) -> str:
    return with_error(row[name], row[f"{name}_err"])


def _order(row: pd.Series) -> str:
    if np.isnan(row["order"]) and "order_random" in row:
        return "{} from a random start and {} from an ordered one".format(
            *(_cell(row, f"order_{start}") for start in ("random", "ordered"))
        )
    return _cell(row, "order")


def _trend(curve: pd.DataFrame, against: str) -> str:
    ends = curve.sort_values(against, key=ranks).iloc[[0, -1][: len(curve)]]
    told = (f"{_order(row)} at {against} = {format_value(row[against])}" for row in ends.iloc)
    return f"the order is {', and '.join(told)}."


def _dip(curve: pd.DataFrame) -> str:
    lowest, plateau = curve.loc[curve["binder"].idxmin()], analysis.disordered_binder(curve)
    at = f"{_cell(lowest, 'binder')} at eta = {lowest['eta']:g}"
    if lowest["binder"] > plateau - 0.1:
        return "The Binder cumulant G shows no dip on this grid."
    if lowest["binder_high"] < plateau - 0.05:
        return f"The Binder cumulant G dips to {at}, which is a sign of a sudden transition."
    return f"The Binder cumulant G may dip, to {at}, but these runs cannot tell."


def _transition(curve: pd.DataFrame, against: str) -> str:
    known = curve.dropna(subset="chi")
    if against != "eta" or len(known) < 3:
        return _trend(curve, against)
    peak = analysis.peaks(curve).iloc[0]
    if peak["chi_flag"] in ("edge", "too few points") or np.ptp(known["order"]) < _SMALLEST_FALL:
        return f"no transition shows within this range of noise: {_trend(curve, against)}"
    if peak["chi_flag"].startswith("between"):
        return f"the transition lies somewhere {peak['chi_flag']} in eta. {_dip(known)}"
    rough = " (the grid is coarse there)" * (peak["chi_flag"] == "unresolved")
    return f"the transition lies at eta = {_cell(peak, 'eta_peak')}{rough}. {_dip(known)}"


def _located(rows: pd.DataFrame) -> str:
    row = rows.iloc[0]
    if row["status"] == "no transition":
        return f"there is {row['message']}."
    dip = "shows no dip" if row["binder_flag"] == "no dip" else "was not resolved"
    if not row["binder_flag"] and np.isfinite(row["binder_min"]):
        dip = f"is lowest at {_cell(row, 'binder_min')}"
    short = ", short of the tolerance" * (row["status"] == "budget")
    return (
        f"the transition lies at eta = {_cell(row, 'eta_c')}{short}. The Binder cumulant G {dip}."
    )


def _loop(rows: pd.DataFrame) -> str:
    row = rows.iloc[0]
    limit = analysis.student_threshold(max(row["realizations"] - 1, 1), _SURE)
    shown = "there is a loop" if row["area"] > limit * row["area_err"] else "no loop is shown"
    text = f"{shown}: the area between the two ways is {_cell(row, 'area')}."
    if np.isnan(row["width"]):
        return text
    ways = (_cell(row, name) for name in ("eta_up", "eta_down"))
    return text + " The order is lost at eta = {} going up, and regained at {}.".format(*ways)


def _slowest(curve: pd.DataFrame, against: str) -> str:
    if curve["tau"].isna().all():
        return "the series are too short for a correlation time."
    row = curve.loc[curve["tau"].idxmax()]
    tau = _cell(row, "tau") if row["tau_reliable"] else f"at least {row['tau']:.3g}"
    return (
        f"the longest correlation time is {tau} steps, at {against} = {format_value(row[against])}."
    )


def answer(result: Result) -> Iterator[str]:
    table, along = result.summary, list[str]()
    say: Callable[[pd.DataFrame], str]
    if hasattr(result, "transitions"):
        table, say = result.transitions, _located
    elif hasattr(result, "loop"):
        table, say = result.loop, _loop
    else:
        along = moving_with(table, against := abscissa(table))
        of_curve = _slowest if result.kind == "autocorr" else _transition
        say = lambda curve: of_curve(curve, against)  # noqa: E731
    curves, names = list(split(table, along)), varying(table, skip=along)
    for shared, rows in islice(curves, _MOST_CURVES):
        text = f"at {describe(shared, names)}, {say(rows)}" if names else say(rows)
        yield text[0].upper() + text[1:]
    if len(curves) > _MOST_CURVES:
        yield f"The tables have {len(curves) - _MOST_CURVES:,} more."


def trust(result: Result) -> str:
    summary = result.summary
    count, doubtful = (
        len(summary),
        len(unsettled(summary).drop_duplicates(varying(summary) or ["n"])),
    )
    points = f"{doubtful} of {count} points"
    if not result.complete:
        return "The study is unfinished, so these numbers will change."
    if "failed_tests" in summary:
        if doubtful:
            return f"Do not quote all of it yet: {points} did not settle in the steps allowed."
        return "You can quote this: at every point, runs from two opposite starts came to agree."
    if "direction" in summary:
        return "A loop depends on how fast the noise changes, so quote t_eq and t_sample with it."
    if "tau" in summary and (brief := int((~summary["tau_reliable"].astype(bool)).sum())):
        return (
            f"At {brief} of {count} points the series is too short, and tau is only a lower bound."
        )
    if doubtful:
        return (
            f"Take this as a first look. At {points} the runs had not forgotten their start, or "
            "were too short to tell, and the errors leave that out."
        )
    if (summary["runs_needed"] > 0).any():
        return "At some points a few odd runs carry the result, so the errors may be too small."
    return (
        "No check raised a doubt. Runs that are all stuck alike would pass too, which `steady` "
        "can rule out."
    )
