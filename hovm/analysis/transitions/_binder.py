"""The plateaus of the Binder cumulant G, and whether it dips below the disordered one."""

import numpy as np
import pandas as pd

from hovm.analysis.stats import (
    Finding,
    anywhere,
    decide,
    freedom_of,
    interval_of,
    student_half_width,
)

ORDERED_BINDER = 2 / 3
# In disorder the order is the length of a Gaussian vector, or in 3D with nematic order the
# largest eigenvalue of a Gaussian tensor.
_DISORDERED_BINDER_2D = 1 / 3
_DISORDERED_BINDER_3D = {"polar": 4 / 9, "nematic": 0.503}

# Depths below the disordered plateau.
DIP_THAT_MATTERS = 0.1
_NEGLIGIBLE_DIP = 0.05


def disordered_binder(rows: pd.DataFrame) -> float:
    """The plateau of G in disorder. A table that does not give its dimension counts as 2D."""
    if rows.empty or "dim" not in rows or "order_parameter" not in rows:
        return _DISORDERED_BINDER_2D
    if rows["dim"].iloc[0] != 3:
        return _DISORDERED_BINDER_2D
    return _DISORDERED_BINDER_3D.get(rows["order_parameter"].iloc[0], _DISORDERED_BINDER_2D)


def find_dip(curve: pd.DataFrame, negligible: float = _NEGLIGIBLE_DIP) -> Finding:
    """Whether G lies below its disordered plateau at any of these points.

    The intervals of G are skewed, so each answer takes the error on the side against it.
    """
    binder = curve["binder"].to_numpy(float)
    errors = curve["binder_err"].to_numpy(float)
    freedom = freedom_of(curve.get("realizations", np.full(len(curve), np.inf)))
    half_widths = np.abs(interval_of(curve, "binder") - binder)
    errors_in_half_width = [student_half_width(count + 1) for count in freedom]
    error_below, error_above = np.maximum(half_widths / errors_in_half_width, errors)
    depth = disordered_binder(curve) - binder

    shown = decide(
        depth, error_above, freedom, negligible=negligible, comparisons=len(curve), signed=True
    )
    if anywhere(shown) == Finding.SHOWN:
        return Finding.SHOWN
    excluded = decide(depth, error_below, freedom, negligible=DIP_THAT_MATTERS, signed=True)
    if anywhere(excluded) == Finding.EXCLUDED:
        return Finding.EXCLUDED
    return Finding.CANNOT_TELL
