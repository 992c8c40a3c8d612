"""The one rule by which an effect is shown, excluded, or left open."""

from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtrit

SIGMAS = 3
_CONFIDENCE_TO_EXCLUDE = 0.95


class Finding(StrEnum):
    SHOWN = "shown"
    EXCLUDED = "excluded"
    CANNOT_TELL = "cannot tell"


def decide(
    effect: ArrayLike,
    error: ArrayLike,
    freedom: ArrayLike,
    *,
    negligible: ArrayLike = 0.0,
    matters: ArrayLike | None = None,
    comparisons: int = 1,
    sigmas: float = SIGMAS,
    signed: bool = False,
) -> Any:
    """A Finding, or for arrays an array of them, to be compared with `==`.

    SHOWN: the effect is larger than `negligible`, and by Student's t it is as rare by chance as
    a Gaussian beyond `sigmas`. EXCLUDED: it is not shown, and with 95% confidence it is no larger
    than `matters`. CANNOT_TELL: neither, as with any NaN or with no degree of freedom.

    Args:
        effect: What was measured, which is 0 if there is nothing.
        error: Its standard error.
        freedom: The degrees of freedom of that error: R - 1 for a mean of R runs, `welch` for a
            difference of two means, and infinity for an error that is known exactly.
        negligible: An effect no larger than this is never shown, however sure.
        matters: The size that must be ruled out to exclude the effect. By default, `negligible`.
        comparisons: How many effects are tried at once. They share the chance of a false alarm
            (Bonferroni). To exclude them all needs no such allowance.
        sigmas: How rare a false alarm is. 3 is 0.27%, or half of that if `signed`.
        signed: Only a positive effect counts.
    """
    size = np.asarray(effect, dtype=float)
    if not signed:
        size = np.abs(size)
    error = np.asarray(error, dtype=float)
    freedom = np.asarray(freedom, dtype=float)
    if matters is None:
        matters = negligible

    errors_to_show = -stdtrit(freedom, ndtr(-sigmas) / comparisons)
    errors_to_exclude = stdtrit(freedom, _CONFIDENCE_TO_EXCLUDE)
    shown = size > np.maximum(errors_to_show * error, negligible)
    excluded = size + errors_to_exclude * error <= np.asarray(matters)
    findings = np.select([shown, excluded], [Finding.SHOWN, Finding.EXCLUDED], Finding.CANNOT_TELL)
    if findings.ndim == 0:
        return Finding(findings.item())
    return findings


def welch(
    first_error: ArrayLike,
    first_freedom: ArrayLike,
    second_error: ArrayLike,
    second_freedom: ArrayLike,
) -> tuple[Any, Any]:
    """The error of a difference of two independent means, and its degrees of freedom.

    By Welch and Satterthwaite, 1 / freedom = sum(share^2 / freedom) over the two means, where
    `share` is a mean's part of the variance. Two errors of 0 have equal shares.
    """
    error = np.hypot(first_error, second_error)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.where(error == 0, 0.5, np.divide(first_error, error) ** 2)
        freedom = 1 / (share**2 / first_freedom + (1 - share) ** 2 / second_freedom)
    return error, freedom


def anywhere(findings: ArrayLike) -> Finding:
    """An effect is shown if it is at one place, and excluded only if it is at all of them."""
    findings = np.asarray(findings)
    if np.any(findings == Finding.SHOWN):
        return Finding.SHOWN
    if findings.size and np.all(findings == Finding.EXCLUDED):
        return Finding.EXCLUDED
    return Finding.CANNOT_TELL
