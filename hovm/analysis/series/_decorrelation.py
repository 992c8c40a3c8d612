"""Did a study wait, and sample, for long enough against its correlation time tau?"""

from typing import Literal

import numpy as np
import pandas as pd

from hovm.analysis.tables import TableOrResult, curves, table_of
from hovm.model import check

_WAIT_IN_TAUS = 10
_SAMPLING_IN_TAUS = 5


def _is_long_enough(steps: int, needed: float, reliable: bool) -> Literal["yes", "no", "unknown"]:
    """Where tau is not `reliable`, `needed` is only a lower bound."""
    if steps < needed:
        return "no"
    if reliable:
        return "yes"
    return "unknown"


def _steps_to_check(name: str, given: int | None, point: pd.Series) -> int:
    """The time that the caller gave, or else the one with which the point was run."""
    if given is None:
        return int(point[name])
    return check(name, given)


def decorrelation(
    summary: TableOrResult, t_eq: int | None = None, t_sample: int | None = None
) -> pd.DataFrame:
    """A row per curve: tau_max, where it lies, and the checks t_eq >= 10 tau_max and
    t_sample >= 5 tau_max, for the times given or else the study's.

    A check reads "yes", "no", or "unknown" where it passes against a mere lower bound.

    Args:
        summary: A Result with tau, or its summary.
        t_eq: The wait to check, in place of the study's.
        t_sample: The window to check, in place of the study's.
    """
    summary = table_of(summary, "summary", "eta", "tau", "tau_err", "tau_reliable")
    rows = []
    for shared, curve in curves(summary):
        slowest = curve.iloc[int(np.argmax(curve["tau"].fillna(0)))]
        tau = slowest["tau"]
        reliable = bool(curve["tau_reliable"].all())
        wait = _steps_to_check("t_eq", t_eq, slowest)
        sampling = _steps_to_check("t_sample", t_sample, slowest)
        columns = {
            "eta": slowest["eta"],
            "tau_max": tau,
            "tau_max_err": slowest["tau_err"],
            "reliable": reliable,
            "t_eq": wait,
            "t_eq_ok": _is_long_enough(wait, _WAIT_IN_TAUS * tau, reliable),
            "t_sample": sampling,
            "t_sample_ok": _is_long_enough(sampling, _SAMPLING_IN_TAUS * tau, reliable),
        }
        rows.append(shared | columns)
    return pd.DataFrame(rows)
