"""Brings what earlier releases stored up to date, as it is read. No file is changed here."""

from typing import Any

import pyarrow as pa

from hovm.model import DEFAULT_COLUMNS
from hovm.storage._schema import (
    CHECKS,
    CHECKS_TYPE,
    CURVES,
    CURVES_TYPE,
    EMPTY_IF_UNUSED,
    SPECIES_COLUMNS,
)

_TIMES = ("t_eq", "t_sample")


def upgrade_header(header: dict[str, Any]) -> dict[str, Any]:
    """The JSON of a study, a part or a paused run."""
    if header["format_version"] > 1:
        return header
    # In version 1 a folder had one length of run, one precision and one reduction.
    moved = (*_TIMES, "precision", "reduction")
    times = {name: header["settings"][name] for name in _TIMES}
    changes: dict[str, Any] = {
        "settings": {k: v for k, v in header["settings"].items() if k not in moved}
    }
    if "points" in header:
        changes["points"] = [point | times for point in header["points"]]
    if "run" in header:
        point, realization = header["run"]
        changes["run"] = [[point, *times.values()], realization]
        changes["made_by"] = [header["hovm_version"]]
    return header | changes


def fill_columns(table: pa.Table, header: dict[str, Any]) -> pa.Table:
    """Adds the columns that came after a table was written, at their defaults."""
    known = dict(DEFAULT_COLUMNS) if "rule" in table.column_names else {}
    if header["format"] == "hovm-runs":
        nothing = pa.scalar([], pa.list_(pa.float64()))
        later = EMPTY_IF_UNUSED if "px" in table.column_names else SPECIES_COLUMNS
        known |= dict.fromkeys(later, nothing) | {"hovm_version": header["hovm_version"]}
        known[CURVES] = pa.scalar([], CURVES_TYPE)
        known[CHECKS] = pa.scalar([], CHECKS_TYPE)
    for name, value in known.items():
        if name not in table.column_names:
            table = table.append_column(name, pa.repeat(value, len(table)))
    return table
