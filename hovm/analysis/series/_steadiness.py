"""Have runs from two opposite starts reached one steady state?

Arrays here have a row per run: first those from the random start, then as many from the ordered.
`values` are the runs' means over the sampling window, and `changes` say how far each run moved.
A gap between the starts, or a drift, never counts if it is smaller than `negligible`, and must be
shown to be smaller than `matters`.
"""

from dataclasses import dataclass
from functools import partial
from typing import Final, Literal

import numpy as np

from hovm.analysis.series._equilibration import EIGHTHS
from hovm.analysis.series._starts import ROUNDING
from hovm.analysis.stats import (
    SCATTERS_THAT_MATTER,
    SIGMAS,
    Finding,
    Mean,
    anywhere,
    compare_means,
    decide,
    gap_that_matters,
)
from hovm.frame import Floats

# The tests that a quantity can fail, as the summary names them.
STARTS_DIFFER: Final = "starts differ"
GAP: Final = "gap"
DRIFT: Final = "drift"
ERROR: Final = "error"
AGREEMENT_NOT_SHOWN: Final = "agreement not shown"
MAY_DRIFT: Final = "drift not excluded"
NO_VALUE: Final = "no value in some runs"
NOT_FINITE: Final = "not finite"

_NEGLIGIBLE = 0.2  # in tolerances: a smaller gap or drift does not count, however sure
_MATTERS = 4  # in tolerances: so each start is shown to be within two of the pooled mean


@dataclass(frozen=True)
class _Sigmas:
    """The sigmas at which a gap or a drift calls for another round."""

    gap: float
    drift: float


# The order has the strictest tests. If every quantity had them, many rounds would fail by chance.
_ORDER_SIGMAS = _Sigmas(gap=2, drift=2.5)
_NUMBER_SIGMAS = _Sigmas(gap=2.5, drift=SIGMAS)
_CURVE_SIGMAS = _Sigmas(gap=SIGMAS, drift=SIGMAS)


@dataclass(frozen=True)
class Verdict:
    """The outcome of the tests of one quantity."""

    failed: tuple[str, ...]  # the names of the tests, from those above
    error: float  # the least that the pooled value may claim

    @property
    def status(self) -> Literal["starts differ", "budget", "steady"]:
        """The point's status if its runs ended now. "budget" means that they ended too soon."""
        if STARTS_DIFFER in self.failed:
            return STARTS_DIFFER
        if self.failed:
            return "budget"
        return "steady"


def mean_and_error(values: Floats) -> tuple[Floats, Floats]:
    """The mean over the rows, and its standard error."""
    mean = Mean.over(values)
    return mean.value, mean.error


def _means_of_starts(values: Floats) -> tuple[Mean, Mean]:
    """The mean of the runs from the random start, and of those from the ordered start."""
    random, ordered = np.split(values, 2)
    return Mean.over(random), Mean.over(ordered)


def _gap(values: Floats) -> tuple[Floats, Floats]:
    """The distance between the two starts' means, and its error."""
    random, ordered = _means_of_starts(values)
    return np.abs(ordered.value - random.value), np.hypot(random.error, ordered.error)


def _test_gap(values: Floats, negligible: float, matters: float, sigmas: float) -> list[str]:
    """The test of the starts' agreement that fails, if any. A curve has a column per abscissa."""
    random, ordered = _means_of_starts(values)
    compare = partial(
        compare_means,
        random,
        ordered,
        negligible=negligible,
        matters=np.maximum(gap_that_matters(random, ordered), max(matters, negligible)),
        comparisons=np.size(random.value),
    )
    finding = anywhere(compare())
    if finding == Finding.SHOWN:
        return [STARTS_DIFFER]
    if anywhere(compare(sigmas=sigmas)) == Finding.SHOWN:
        return [GAP]
    if finding == Finding.CANNOT_TELL:
        return [AGREEMENT_NOT_SHOWN]
    return []


def _find_drift(changes: Floats, negligible: float, matters: float, sigmas: float) -> Finding:
    """Whether the mean change differs from 0, for a curve at any abscissa."""
    drift = Mean.over(changes)
    findings = decide(
        drift.value,
        drift.error,
        drift.runs - 1,
        negligible=negligible,
        matters=np.maximum(SCATTERS_THAT_MATTER * drift.scatter, max(matters, negligible)),
        comparisons=np.size(drift.value),
        sigmas=sigmas,
    )
    return anywhere(findings)


def _test_drift(changes: Floats, negligible: float, matters: float, sigmas: float) -> list[str]:
    """Neither start may be shown to drift, and a drift of both together must be excluded."""
    together = _find_drift(changes, negligible, matters, sigmas)
    apart = []
    if changes.ndim == 1:  # among a curve's many abscissae, one start's few runs often tie
        apart = [_find_drift(start, negligible, matters, sigmas) for start in np.split(changes, 2)]
    if Finding.SHOWN in (together, *apart):
        return [DRIFT]
    if together == Finding.CANNOT_TELL:
        return [MAY_DRIFT]
    return []


def _test_gap_and_drift(
    values: Floats, changes: Floats, negligible: float, matters: float, sigmas: _Sigmas
) -> Verdict:
    """The tests that need no unit: where `matters` is 0, the scatter between runs serves."""
    failed = _test_gap(values, negligible, matters, sigmas.gap)
    failed += _test_drift(changes, negligible, matters, sigmas.drift)
    # The truth may lie at either start, so the error is no less than half their gap.
    gap, _ = _gap(values)
    return Verdict(tuple(failed), float(np.max(gap)) / 2)


def _add_precision_tests(
    values: Floats, earlier: Floats, verdict: Verdict, tolerance: float, least_error: float = 0
) -> Verdict:
    """The verdict, with tests that the error and the gap are small against the tolerance.

    Stopping at the first small error favours one that is small by luck. So the error is the
    largest of several estimates, one of them from the runs' means over the `earlier` stretch.
    """
    _, earlier_gap_error = _gap(earlier)
    # The mean of two starts has half the error of their gap, and the window is twice as long.
    error_from_earlier = float(earlier_gap_error) / 2 / np.sqrt(2)
    error_from_window = float(Mean.over(values).error)
    error = max(verdict.error, error_from_window, error_from_earlier, least_error)
    failed = list(verdict.failed)
    if STARTS_DIFFER in failed:
        return Verdict(tuple(failed), error)
    if error > tolerance:
        failed.append(ERROR)
    random, ordered = _means_of_starts(values)
    finding = compare_means(
        random, ordered, negligible=_MATTERS * tolerance, matters=_MATTERS * tolerance
    )
    if finding != Finding.EXCLUDED and AGREEMENT_NOT_SHOWN not in failed:
        failed.append(AGREEMENT_NOT_SHOWN)
    return Verdict(tuple(failed), error)


def _means_and_changes(window: Floats) -> tuple[Floats, Floats]:
    """Each run's mean, and its change from the first half to the second."""
    first, second = np.split(window, 2, axis=1)
    return window.mean(axis=1), second.mean(axis=1) - first.mean(axis=1)


def judge_order(random: Floats, ordered: Floats, tolerance: float) -> Verdict:
    """The order, from each start's (runs, parts): its means over consecutive parts of the runs.

    The last EIGHTHS parts are the window, and those before them span half its length.
    """
    both = np.concatenate([random, ordered])
    window = both[:, -EIGHTHS:]
    earlier = both[:, :-EIGHTHS].mean(axis=1)
    values, changes = _means_and_changes(window)
    quarters = window.reshape(-1, 2).mean(axis=1)
    error_from_quarters = float(Mean.over(quarters).error)
    verdict = _test_gap_and_drift(
        values, changes, _NEGLIGIBLE * tolerance, _MATTERS * tolerance, _ORDER_SIGMAS
    )
    return _add_precision_tests(values, earlier, verdict, tolerance, error_from_quarters)


def judge_fluctuations(eighths: Floats, n: int, tolerance: float) -> dict[str, Verdict]:
    """chi and G, from the means of v, v^2 and v^4 over the window's parts, (runs, EIGHTHS, 3).

    chi = n (<v^2> - <v>^2) and G = 1 - <v^4> / (3 <v^2>^2) are not means over runs. So each is
    expanded to first order about the pooled moments, and the constant term is left out.
    """
    v, v2, v4 = np.moveaxis(eighths, -1, 0)
    pooled_v, pooled_v2, pooled_v4 = eighths.mean(axis=(0, 1))
    pooled_v2 = max(pooled_v2, 1e-100)
    chi = n * (v2 - 2 * pooled_v * v)
    binder = (2 * pooled_v4 / pooled_v2 * v2 - v4) / (3 * pooled_v2 * pooled_v2)

    negligible = _NEGLIGIBLE * tolerance
    matters = _MATTERS * tolerance
    # The tolerance is in units of v. It applies to v's standard deviation, and chi = n spread^2.
    spread = np.sqrt(max(pooled_v2 - pooled_v * pooled_v, 0))
    negligible_chi = n * ((spread + negligible) ** 2 - spread**2)
    chi_that_matters = n * ((spread + matters) ** 2 - spread**2)

    chi_values, chi_changes = _means_and_changes(chi)
    binder_values, binder_changes = _means_and_changes(binder)
    return {
        "chi": _test_gap_and_drift(
            chi_values, chi_changes, negligible_chi, chi_that_matters, _NUMBER_SIGMAS
        ),
        "binder": _test_gap_and_drift(
            binder_values, binder_changes, negligible, matters, _NUMBER_SIGMAS
        ),
    }


def judge_observable(values: Floats, earlier: Floats, tolerance: float | None) -> Verdict:
    """From each run's mean over the window, and over the round before it. An observable in unknown
    units has no `tolerance`: its error says how well the starts are known to agree."""
    if not np.isfinite(values).any():
        return Verdict((NOT_FINITE,), np.nan)
    if not np.isfinite([values, earlier]).all():
        return Verdict((NO_VALUE,), np.nan)
    changes = values - earlier
    if not tolerance:
        return _test_gap_and_drift(
            values, changes, ROUNDING * np.abs(values).max(), 0, _NUMBER_SIGMAS
        )
    verdict = _test_gap_and_drift(
        values, changes, _NEGLIGIBLE * tolerance, _MATTERS * tolerance, _NUMBER_SIGMAS
    )
    return _add_precision_tests(values, earlier, verdict, tolerance)


def meeting_time(steps: Floats, random: Floats, ordered: Floats, tolerance: float) -> float:
    """The first of the steps at which the starts' means are within the tolerance, or one error."""
    gap, error = _gap(np.concatenate([random, ordered]))
    met = gap <= np.maximum(error, tolerance)
    if not met.any():
        return np.nan
    return float(steps[np.argmax(met)])


def judge_curve(values: Floats, earlier: Floats) -> Verdict:
    """As for an observable, at each abscissa (a column) that every run has. The tests allow
    for their number, so that a steady curve fails no more often than one number does."""
    known = np.isfinite([values, earlier]).all(axis=(0, 1))
    if not known.any():
        return Verdict((NOT_FINITE,), np.nan)
    values = values[:, known]
    changes = values - earlier[:, known]
    verdict = _test_gap_and_drift(
        values, changes, ROUNDING * np.abs(values).max(), 0, _CURVE_SIGMAS
    )
    return Verdict(verdict.failed, np.nan)
