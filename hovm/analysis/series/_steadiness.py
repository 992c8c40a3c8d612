"""Have runs from two opposite starts reached one steady state?

Arrays here have a row per run: first those from the random start, then as many from the ordered.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hovm.analysis.series._equilibration import EIGHTHS, ROUNDING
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
DIFFER = "starts differ"
GAP = "gap"
DRIFT = "drift"
ERROR = "error"
UNSHOWN = "agreement not shown"
MAY_DRIFT = "drift not excluded"
NO_VALUE = "no value in some runs"
NOT_FINITE = "not finite"

_NEGLIGIBLE = 0.2  # tolerances: a smaller gap or drift does not count, however sure
_MATTERS = 4  # tolerances: so each start is shown to be within two of the pooled mean


@dataclass(frozen=True)
class _Bars:
    """The sigmas at which a gap or a drift calls for another round."""

    gap: float
    drift: float


# Only the order is held strictly: with each further quantity that was, more rounds would fail
# by chance.
_ORDER_BARS = _Bars(gap=2, drift=2.5)
_NUMBER_BARS = _Bars(gap=2.5, drift=SIGMAS)
_CURVE_BARS = _Bars(gap=SIGMAS, drift=SIGMAS)


@dataclass(frozen=True)
class Verdict:
    failed: tuple[str, ...]
    error: float  # the least that the pooled value may claim

    @property
    def status(self) -> str:
        """Were the runs to end here."""
        return DIFFER if DIFFER in self.failed else "budget" if self.failed else "steady"


def mean_and_error(values: Floats) -> tuple[Floats, Floats]:
    return values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(values))


def _gap(values: Floats) -> tuple[Floats, Floats]:
    (low, low_err), (high, high_err) = map(mean_and_error, np.split(values, 2))
    return np.abs(high - low), np.hypot(low_err, high_err)


def _test_gap(values: Floats, negligible: float, matters: float, sigmas: float) -> list[str]:
    """The test of the starts' agreement that fails, if any. A curve has a column per abscissa."""
    random, ordered = map(Mean.over, np.split(values, 2))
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
        return [DIFFER]
    if anywhere(compare(sigmas=sigmas)) == Finding.SHOWN:
        return [GAP]
    if finding == Finding.CANNOT_TELL:
        return [UNSHOWN]
    return []


def _find_drift(changes: Floats, negligible: float, matters: float, sigmas: float) -> Finding:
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


def _compare(
    values: Floats, changes: Floats, negligible: float, matters: float, bars: _Bars
) -> Verdict:
    """The tests that need no unit: where `matters` is 0, the scatter between runs serves."""
    failed = _test_gap(values, negligible, matters, bars.gap)
    failed += _test_drift(changes, negligible, matters, bars.drift)
    # The truth may lie at either start, so the error is no less than half their gap.
    return Verdict(tuple(failed), float(np.max(_gap(values)[0])) / 2)


def _to_tolerance(
    values: Floats, earlier: Floats, verdict: Verdict, tolerance: float, floor: float = 0
) -> Verdict:
    """Adds the tests of precision. Stopping at the first small error favours one that is small
    by luck, so it takes the largest of several, one from the stretch before."""
    before = float(_gap(earlier)[1]) / 2 / np.sqrt(2)
    error = max(verdict.error, float(mean_and_error(values)[1]), before, floor)
    failed = list(verdict.failed)
    if DIFFER in failed:
        return Verdict(tuple(failed), error)
    if error > tolerance:
        failed.append(ERROR)
    random, ordered = map(Mean.over, np.split(values, 2))
    finding = compare_means(
        random, ordered, negligible=_MATTERS * tolerance, matters=_MATTERS * tolerance
    )
    if finding != Finding.EXCLUDED and UNSHOWN not in failed:
        failed.append(UNSHOWN)
    return Verdict(tuple(failed), error)


def _halves(window: Floats) -> tuple[Floats, Floats]:
    """Each run's mean, and its change from the first half to the second."""
    first, second = np.split(window, 2, axis=1)
    return window.mean(axis=1), second.mean(axis=1) - first.mean(axis=1)


def judge_order(random: Floats, ordered: Floats, tolerance: float) -> Verdict:
    """The order, from each start's (runs, parts): its means over consecutive parts of the runs.

    The last EIGHTHS parts are the window, and those before them span half its length.
    """
    both = np.concatenate([random, ordered])
    window, earlier = both[:, -EIGHTHS:], both[:, :-EIGHTHS].mean(axis=1)
    values, changes = _halves(window)
    by_quarters = float(mean_and_error(window.reshape(-1, 2).mean(axis=1))[1])
    verdict = _compare(values, changes, _NEGLIGIBLE * tolerance, _MATTERS * tolerance, _ORDER_BARS)
    return _to_tolerance(values, earlier, verdict, tolerance, by_quarters)


def judge_fluctuations(eighths: Floats, n: int, tolerance: float) -> dict[str, Verdict]:
    """chi and G, from the window's moments (runs, EIGHTHS, 3), each linearized about its value."""
    (v, v2, _), (m1, m2, m4) = np.moveaxis(eighths, -1, 0), eighths.mean(axis=(0, 1))
    negligible, m2 = _NEGLIGIBLE * tolerance, max(m2, 1e-100)
    spread = np.sqrt(max(m2 - m1 * m1, 0))
    chi = n * (v2 - 2 * m1 * v)
    binder = (2 * m4 / m2 * v2 - eighths[..., 2]) / (3 * m2 * m2)
    # A chi is negligibly larger where the spread of v_a is.
    least_chi = n * ((spread + negligible) ** 2 - spread**2)
    matters = _MATTERS * tolerance
    chi_that_matters = n * ((spread + matters) ** 2 - spread**2)
    return {
        "chi": _compare(*_halves(chi), least_chi, chi_that_matters, _NUMBER_BARS),
        "binder": _compare(*_halves(binder), negligible, matters, _NUMBER_BARS),
    }


def judge_observable(values: Floats, earlier: Floats, tolerance: float | None) -> Verdict:
    """From each run's mean over the window, and over the round before it. An observable in units
    of its own has no `tolerance`: its error says how well the starts are known to agree."""
    if not np.isfinite(values).any():
        return Verdict((NOT_FINITE,), np.nan)
    if not np.isfinite([values, earlier]).all():
        return Verdict((NO_VALUE,), np.nan)
    changes = values - earlier
    if not tolerance:
        return _compare(values, changes, ROUNDING * np.abs(values).max(), 0, _NUMBER_BARS)
    verdict = _compare(values, changes, _NEGLIGIBLE * tolerance, _MATTERS * tolerance, _NUMBER_BARS)
    return _to_tolerance(values, earlier, verdict, tolerance)


def meeting_time(steps: Floats, random: Floats, ordered: Floats, tolerance: float) -> float:
    """The first of the steps at which the starts' means are within the tolerance, or one error."""
    gap, error = _gap(np.concatenate([random, ordered]))
    met = gap <= np.maximum(error, tolerance)
    return float(steps[np.argmax(met)]) if met.any() else np.nan


def judge_curve(values: Floats, earlier: Floats) -> Verdict:
    """As for an observable, at each abscissa (a column) that every run has. The bar rises with
    their number, so that a steady curve fails no more often than one number does."""
    known = np.isfinite([values, earlier]).all(axis=(0, 1))
    if not known.any():
        return Verdict((NOT_FINITE,), np.nan)
    values = values[:, known]
    changes = values - earlier[:, known]
    verdict = _compare(values, changes, ROUNDING * np.abs(values).max(), 0, _CURVE_BARS)
    return Verdict(verdict.failed, np.nan)
