"""Picks one run of a study, and gives its series or its flock."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hovm._support import refuse_unknown
from hovm.analysis.tables import describe, varying_parameters, with_constants
from hovm.execution import replay
from hovm.frame import order_of
from hovm.model import COLUMNS, CONSTANT, MODEL, SIDES, constants_in
from hovm.simulation import Simulation, series_table
from hovm.storage import SERIES_COLUMNS, Point, Protocol, Store, Targets, run_keys
from hovm.studies._keywords import Keywords
from hovm.studies._run_starts import name_of_start, start_for_replay
from hovm.studies._runs import Row


def as_column_values(where: Keywords, known_columns: list[str]) -> Row:
    """Keywords such as box and constants, as the columns that stand for them."""
    values = dict(where)
    if "box" in values:
        sides = MODEL["box"].check(values.pop("box"))
        if len(sides) == 1:
            sides *= 2
        values |= zip(SIDES, sides, strict=False)
    for name, value in constants_in(values.pop("constants", None)).items():
        values[CONSTANT + name] = value
    if callable(values.get("behaviour")):
        values["behaviour"] = values["behaviour"].__name__
    refuse_unknown(values, known_columns)
    return values


def _column(table: pa.Table, name: str) -> np.ndarray:
    if not name.startswith(CONSTANT):
        return table[name].to_numpy()
    constants = with_constants(table.select(["constants"]).to_pandas())
    if name in constants:
        return constants[name].to_numpy()
    return np.full(len(table), np.nan)


def rows_with_value(table: pa.Table, name: str, wanted: Any) -> np.ndarray:
    """For each row, whether its column of this name has the value."""
    if name in MODEL and name != "start":
        wanted = MODEL[name].check(wanted)
        if wanted is None:
            wanted = MODEL[name].absent
    values = _column(table, name)
    if values.dtype.kind == "f":
        return np.isclose(values, wanted, rtol=1e-7, atol=0)  # 1.2000000000000002 is 1.2
    return values == wanted


def only_run(store: Store, values: Row, among: Targets | None, with_series: bool) -> Row:
    """The row of the one run that has these column values, at any point or `among` some."""
    values = dict(values)
    if "start" in values:
        values["start"] = name_of_start(values["start"], store)
    elif store.goals:  # of the two starts that `steady` compares
        values["start"] = store.protocol.starts[0]
    point_keys = {point.key for point in among or ()}
    matches: list[Row] = []
    for table in store.parts(with_series):
        conditions = [rows_with_value(table, name, value) for name, value in values.items()]
        if among is not None:
            conditions.append(np.array([key in point_keys for key, _ in run_keys(table)]))
        matches += table.filter(np.all(conditions, axis=0)).slice(0, 2).to_pylist()
        if len(matches) > 1:
            differing = varying_parameters(pd.DataFrame(matches).round(6))
            if differing:
                raise ValueError(f"several runs match: also give {' and '.join(differing)}")
    if not matches:
        raise ValueError(f"no finished run has {describe(values, values)}")
    return matches[0]


def _stages_until(run: Row, protocol: Protocol) -> int:
    """How many stretches of t_eq + t_sample steps a run had taken when it gave this row."""
    if not protocol.ladder:
        return 1
    rung = protocol.ladder.index(run["eta"])
    if run["direction"] == "up":
        return rung + 1
    return protocol.stage_count - rung


def series_of(run: Row, protocol: Protocol) -> pd.DataFrame:
    last_step = _stages_until(run, protocol) * (run["t_eq"] + run["t_sample"])
    polarization = np.array([run[name] for name in SERIES_COLUMNS[: run["dim"]]])
    order = np.array(run["order_series"] or order_of(polarization, run["dim"]))
    return series_table(last_step, polarization, order)


def simulation_of(run: Row, store: Store, start: Any = None) -> Simulation:
    """The flock at the end of a run's row: from a kept state, or else from its seed.

    `start` is what the user has given as the run's start, if anything.
    """
    protocol = store.protocol
    point = Point.from_dict({name: run[name] for name in (*COLUMNS, "t_eq", "t_sample")})
    stages = _stages_until(run, protocol)
    last_step = stages * (point.t_eq + point.t_sample)
    run_name = (run["point"], run["seed"])
    kept = store.states.latest(run_name, last_step)
    if protocol.ladder:
        point = replace(point, model=replace(point.model, eta=protocol.ladder[0]))
        # A chain of another length changed eta at other steps, so only this one's end will do.
        kept_step = store.states.latest_step(run_name, last_step)
        if not kept_step == last_step == protocol.steps(point):
            kept = None
    functions = {} if kept else start_for_replay(point.model, store, start)
    return replay(protocol, point, run["seed"], stages, kept, functions)
