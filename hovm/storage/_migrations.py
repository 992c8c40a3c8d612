"""Brings what earlier releases stored up to date, as it is read. No file is changed here."""

import pyarrow as pa

from hovm.model import DEFAULT_COLUMNS
from hovm.storage._identity import JsonObject
from hovm.storage._schema import (
    CHECKS,
    CHECKS_TYPE,
    COURSES,
    CURVES,
    CURVES_TYPE,
    FLOAT_LIST,
    SPECIES_COLUMNS,
)

_TIMES = ("t_eq", "t_sample")


def upgrade_header(header: JsonObject) -> JsonObject:
    """The JSON of a study, a part or a paused run, as the current format has it."""
    if header["format_version"] > 1:
        return header
    # In version 1 a folder had one length of run, one precision and one reduction.
    moved = (*_TIMES, "precision", "reduction")
    times = {name: header["settings"][name] for name in _TIMES}
    changes: JsonObject = {
        "settings": {name: value for name, value in header["settings"].items() if name not in moved}
    }
    if "points" in header:
        changes["points"] = [point | times for point in header["points"]]
    if "run" in header:
        point, realization = header["run"]
        changes["run"] = [[point, *times.values()], realization]
        changes["made_by"] = [header["hovm_version"]]
    return header | changes


def fill_columns(table: pa.Table, header: JsonObject) -> pa.Table:
    """Adds the columns that came after a table was written, at their defaults."""
    defaults = {}
    if "rule" in table.column_names:  # so the table has the model's columns
        defaults.update(DEFAULT_COLUMNS)
    if header["format"] == "hovm-runs" and COURSES not in table.column_names:
        no_numbers = pa.scalar([], FLOAT_LIST)
        if "px" in table.column_names:  # so it keeps series
            defaults["pz"] = no_numbers
            defaults["order_series"] = no_numbers
        for name in SPECIES_COLUMNS:
            defaults[name] = no_numbers
        defaults["hovm_version"] = header["hovm_version"]
        defaults[CURVES] = pa.scalar([], CURVES_TYPE)
        defaults[CHECKS] = pa.scalar([], CHECKS_TYPE)
    for name, value in defaults.items():
        if name not in table.column_names:
            table = table.append_column(name, pa.repeat(value, len(table)))
    return table
