"""Tables, costs and single flocks as text."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from hovm._support import duration, format_bytes, with_error
from hovm.analysis.tables import (
    describe,
    format_value,
    is_of_evolve,
    point_names,
    shared_parameters,
    varying_parameters,
)
from hovm.simulation import Simulation
from hovm.studies import Estimate

ALWAYS_STATED = ("speed", "radius", "start", "noise")  # even where they have their defaults
_MOST_ROWS = 300
_SHOWN_WITH_INTERVALS = ("chi_max", "binder_min", "chi_exponent", "binder_slope")


@dataclass(frozen=True)
class Section:
    """A table of a report."""

    name: str  # of its CSV file
    title: str
    table: pd.DataFrame
    # Those to print, after the parameters that vary. With none, the section is not printed.
    columns: tuple[str, ...] = ()
    # For a column that is printed in a special way, what makes its cells from the table.
    formats: Mapping[str, Callable[[pd.DataFrame], list[str]]] = field(default_factory=dict)


def keyword_of(column: str, table: pd.DataFrame) -> str:
    """The keyword that sets a parameter's column. In `evolve`, that of t_sample is `steps`."""
    if column == "t_sample" and is_of_evolve(table):
        return "steps"
    return column


def describe_point(values: Mapping[str, Any], names: Iterable[str], table: pd.DataFrame) -> str:
    """These parameters of one of the table's points, as in "n=100, eta=1.5"."""
    return ", ".join(f"{keyword_of(name, table)}={format_value(values[name])}" for name in names)


def format_measured(row: pd.Series, name: str) -> str:
    """A row's value with its error, as in "0.512 ± 0.003"."""
    return with_error(row[name], row[f"{name}_err"])


def _format_with_interval(value: float, error: float, low: float, high: float) -> str:
    text = with_error(value, error)
    if low < high:
        text += f" [{low:.3g}, {high:.3g}]"
    return text


def _format_float(value: float) -> str:
    if abs(value) >= 1000:
        return f"{value:.0f}"
    return with_error(value)


def _format_other(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value)


def _format_column(table: pd.DataFrame, name: str) -> list[str]:
    """The cells of a column, with their errors if the table has them."""
    values = table[name]
    if name in _SHOWN_WITH_INTERVALS and f"{name}_low" in table:
        errors = table[f"{name}_err"]
        lows = table[f"{name}_low"]
        highs = table[f"{name}_high"]
        return list(map(_format_with_interval, values, errors, lows, highs))
    if f"{name}_err" in table:
        return list(map(with_error, values, table[f"{name}_err"]))
    if name in point_names(table):
        return list(map(format_value, values))
    if values.dtype.kind == "f":
        return list(map(_format_float, values))
    return list(map(_format_other, values))


def _print_section(section: Section) -> None:
    """Print the first rows in aligned columns, leaving out any column that is blank."""
    table = section.table.head(_MOST_ROWS)
    varying = [name for name in varying_parameters(section.table) if name not in section.columns]
    columns = []
    for name in dict.fromkeys([*varying, *section.columns]):
        if name in section.formats:
            cells = section.formats[name](table)
        else:
            cells = _format_column(table, name)
        if any(cells):
            columns.append([keyword_of(name, table), *cells])
    widths = [max(map(len, column)) for column in columns]
    print(f"\n{section.title}")
    for row in zip(*columns, strict=True):
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    if len(section.table) > len(table):
        print(f"... and {len(section.table) - len(table):,} more rows")


def print_sections(sections: list[Section]) -> None:
    for section in sections:
        if section.columns:
            _print_section(section)
    print()


def describe_cost(estimate: Estimate) -> str:
    return (
        f"{estimate.runs:,} runs to do: an estimated time of {duration(estimate.seconds)} on "
        f"{estimate.cores} of this machine's cores, and {format_bytes(estimate.bytes)} of disk."
    )


def describe_run(sim: Simulation) -> str:
    """Two lines: the model, and the present step and order."""
    shared = shared_parameters(pd.DataFrame([sim.parameters]), always=ALWAYS_STATED)
    model = f"model: {describe(shared, shared)}, seed={sim.seed}"
    return f"{model}\nstep {sim.step}: order {sim.order:.6f}"
