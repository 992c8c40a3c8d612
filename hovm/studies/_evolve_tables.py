"""The tables of `evolve`. Every mean is over the runs at one step, and never over time."""

import numpy as np
import pandas as pd

from hovm.analysis.built_in import OF_TWO_FRAMES
from hovm.analysis.stats import (
    SHARE_BOUNDS,
    UNBOUNDED,
    Means,
    Passages,
    difference_of_means,
    means_over_runs,
    order_over_runs,
    passage_statistics,
)
from hovm.frame import Floats
from hovm.storage import Protocol
from hovm.studies._evolve_runs import PointInTime
from hovm.studies._observed import bounds
from hovm.studies._runs import Row, in_order, parameter_columns
from hovm.studies._summary import ENDINGS, column_for


def joined(pieces: list[tuple[Row, pd.DataFrame]], protocol: Protocol) -> pd.DataFrame:
    """Each point's table below the last, with the point's parameters before it."""
    if not pieces:
        return pd.DataFrame(columns=parameter_columns(protocol))
    parameters = [row | {"index": index} for index, (row, _) in enumerate(pieces)]
    points = in_order(pd.DataFrame(parameters))
    tables = [pieces[index][1] for index in points.pop("index")]
    repeated = points.loc[points.index.repeat([len(table) for table in tables])]
    return repeated.reset_index(drop=True).join(pd.concat(tables, ignore_index=True))


def _four_columns(name: str, means: Means) -> Row:
    numbers = (means.value, means.error, means.low, means.high)
    return {name + ending: column for ending, column in zip(ENDINGS, numbers, strict=True)}


def _means_of(name: str, values: Floats, chosen: slice, protocol: Protocol) -> Means:
    """Of an observable's values (runs, steps, abscissae), at the chosen steps."""
    limits = bounds(name, protocol)
    known = values[~np.isnan(values)]
    yes_or_no = limits in (UNBOUNDED, SHARE_BOUNDS) and bool(np.isin(known, (0, 1)).all())
    is_count = bool(np.all((known >= 0) & (known == np.round(known))))
    if limits == UNBOUNDED and is_count:
        limits = (0, np.inf)
    means = means_over_runs(values[:, chosen].reshape(len(values), -1), limits, yes_or_no)
    if name in OF_TWO_FRAMES and name in protocol.built_in and not chosen.start:
        means.low[0] = means.high[0] = means.value[0]  # the origin against itself is exact
    return means


def _step_columns(point: PointInTime, chosen: slice) -> Row:
    schedule = point.schedule
    steps = schedule.measured[chosen]
    columns: Row = {"step": steps}
    for name in schedule.ramps:
        columns[f"ramp_{name}"] = schedule.ramp_values(name, steps)
    columns["survivors_only"] = point.runs_left()[chosen] < len(point.runs)
    return columns


def _course_table(point: PointInTime, protocol: Protocol, chosen: slice) -> pd.DataFrame:
    """A row for each of the chosen ones among the measured steps."""
    columns = _step_columns(point, chosen)
    columns["realizations"] = point.runs_left()[chosen]
    means = order_over_runs(point.values("order")[:, chosen, 0], point.parameters["n"])
    for name in point.quantities[1:]:
        if point.curve(name) is None:
            means[column_for(name)] = _means_of(name, point.values(name), chosen, protocol)
    for name, of_quantity in means.items():
        columns |= _four_columns(name, of_quantity)
    columns["runs_needed"] = np.max([each.runs_needed for each in means.values()], axis=0)
    return pd.DataFrame(columns)


def evolution(points: list[PointInTime], protocol: Protocol) -> pd.DataFrame:
    pieces = [(point.parameters, _course_table(point, protocol, slice(None))) for point in points]
    return joined(pieces, protocol)


def _passages_at(point: PointInTime) -> Passages:
    last_steps = np.array([run.last_step for run in point.runs])
    reached = np.array([run.reached for run in point.runs])
    schedule = point.schedule
    return passage_statistics(
        last_steps, reached, schedule.measured, checked=schedule.checked_steps()
    )


def _passage_columns(passages: Passages) -> Row:
    return {
        "reached": passages.reached,
        "reached_err": passages.reached_err,
        "reached_low": passages.reached_low,
        "reached_high": passages.reached_high,
        "passage_median": passages.median,
        "passage_median_low": passages.median_low,
        "passage_median_high": passages.median_high,
        "passage_rate": passages.rate,
        "passage_rate_err": passages.rate_err,
        "passage_rate_low": passages.rate_low,
        "passage_rate_high": passages.rate_high,
        "passage_note": str(passages.note),
    }


def summarize(points: list[PointInTime], protocol: Protocol) -> pd.DataFrame:
    """A row per point: its passage times, and its evolution's last row."""
    pieces = []
    for point in points:
        last_row = _course_table(point, protocol, slice(-1, None))
        last_row = last_row.rename(columns={"step": "steps", "realizations": "runs_left"})
        last_row.insert(1, "realizations", len(point.runs))
        if protocol.until:
            last_row = last_row.assign(**_passage_columns(_passages_at(point)))
        pieces.append((point.parameters, last_row))
    return joined(pieces, protocol)


def survival(points: list[PointInTime], protocol: Protocol) -> pd.DataFrame:
    pieces = []
    for point in points:
        passages = _passages_at(point)
        columns = {
            "step": point.schedule.measured,
            "survival": passages.survival,
            "survival_low": passages.survival_low,
            "survival_high": passages.survival_high,
        }
        pieces.append((point.parameters, pd.DataFrame(columns)))
    return joined(pieces, protocol)


def passages(points: list[PointInTime], protocol: Protocol) -> pd.DataFrame:
    """A censored run has no step: all that is known is that it takes longer than the runs did."""
    pieces = []
    for point in points:
        rows = []
        for run in point.runs:
            step = float(run.last_step) if run.reached else np.nan
            rows.append((run.realization, run.seed, step, run.reached))
        table = pd.DataFrame(rows, columns=["realization", "seed", "step", "reached"])
        pieces.append((point.parameters, table))
    return joined(pieces, protocol)


def observed_curve(points: list[PointInTime], name: str, protocol: Protocol) -> pd.DataFrame:
    """A row per point, step and abscissa."""
    pieces = []
    axis = ""
    for point in points:
        curve = point.curve(name)
        if curve is None or curve.abscissa is None:
            continue
        steps = pd.DataFrame(_step_columns(point, slice(None)))
        table = steps.merge(pd.DataFrame({"abscissa": curve.abscissa}), how="cross")
        means = _means_of(name, point.values(name), slice(None), protocol)
        table = table.assign(**_four_columns("value", means))
        table = table.assign(realizations=means.runs, runs_needed=means.runs_needed)
        pieces.append((point.parameters, table))
        axis = curve.axis
    table = joined(pieces, protocol)
    table.attrs = {"name": name, "axis": axis}
    return table


def difference(first: PointInTime, second: PointInTime, quantity: str) -> pd.DataFrame:
    """The second's mean less the first's, at the steps that both have.

    Points that share two seeds or more are compared run by run, by those seeds alone.
    """
    steps, at_first, at_second = np.intersect1d(
        first.schedule.measured, second.schedule.measured, return_indices=True
    )
    of_first = first.values(quantity)[:, at_first, 0]
    of_second = second.values(quantity)[:, at_second, 0]
    shared_seeds, in_first, in_second = np.intersect1d(
        [run.seed for run in first.runs], [run.seed for run in second.runs], return_indices=True
    )
    paired = len(shared_seeds) > 1
    if paired:
        of_first = of_first[in_first]
        of_second = of_second[in_second]
    columns = {"step": steps}
    columns |= _four_columns("difference", difference_of_means(of_first, of_second, paired))
    first_lost_runs = first.runs_left()[at_first] < len(first.runs)
    second_lost_runs = second.runs_left()[at_second] < len(second.runs)
    columns["survivors_only"] = first_lost_runs | second_lost_runs
    return pd.DataFrame(columns).assign(paired=paired)
