"""The columns that only the tables of `evolve` have."""

import pandas as pd

from hovm.model import CONSTANT, MODEL

RAMP = "ramp_"  # begins the name of the column that has a ramped parameter's value at each step


def is_of_evolve(table: pd.DataFrame) -> bool:
    """Whether a table comes from `evolve`, whose keyword for the column t_sample is `steps`."""
    marks = [name for name in ("survivors_only", "survival") if name in table]
    return any(f"{name}_err" not in table for name in marks)  # with errors, it is an observable


def ramped_parameters(table: pd.DataFrame) -> list[str]:
    """The parameters, and constants as constant_NAME, that have a column ramp_NAME."""
    names = [column.removeprefix(RAMP) for column in table if column.startswith(RAMP)]
    return [name for name in names if name in MODEL or name.startswith(CONSTANT)]
