"""Have runs from two opposite starts reached one steady state?

Arrays here have a row per run: first those from the random start, then as many from the ordered.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from hovm.analysis._equilibration import EIGHTHS, ROUNDING, student_threshold
from hovm.frame import Floats

# The tests that a quantity can fail, as the summary names them.
DIFFER, GAP, DRIFT, ERROR, UNSHOWN = "starts differ", "gap", "drift", "error", "agreement not shown"
_NEGLIGIBLE = 0.2  # tolerances: a smaller gap or drift does not count, however sure
_SHOWN_WITHIN = 2  # tolerances: each start is shown to be this near the pooled mean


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


def _drifts(changes: Floats, negligible: float, sigmas: float) -> bool:
    drift, error = map(float, mean_and_error(changes))
    return abs(drift) > max(student_threshold(len(changes), sigmas) * error, negligible)


def _compare(values: Floats, changes: Floats, negligible: float, strict: bool) -> Verdict:
    """The tests that need no unit. Only the order is held strictly: with each further quantity
    that was, more rounds would fail by chance."""
    gap, gap_err = map(float, _gap(values))
    freedom = len(values) - 1
    differ = gap > max(student_threshold(freedom) * gap_err, negligible)
    wide = gap > max((2 if strict else student_threshold(freedom, 2.5)) * gap_err, negligible)
    groups = (*np.split(changes, 2), changes)
    drifts = any(_drifts(own, negligible, 2.5 if strict else 3) for own in groups)
    tests = {DIFFER: differ, GAP: wide and not differ, DRIFT: drifts}
    # The truth may lie at either start, so the error is no less than half their gap.
    return Verdict(tuple(name for name, fails in tests.items() if fails), gap / 2)


def _to_tolerance(
    values: Floats, earlier: Floats, verdict: Verdict, tolerance: float, floor: float = 0
) -> Verdict:
    """Adds the tests of precision. Stopping at the first small error favours one that is small
    by luck, so it takes the largest of several, one from the stretch before."""
    before = float(_gap(earlier)[1]) / 2 / np.sqrt(2)
    error = max(verdict.error, float(mean_and_error(values)[1]), before, floor)
    gap, gap_err = _gap(values)
    farthest = (gap + stdtrit(len(values) - 2, 0.95) * gap_err) / 2
    tests = {ERROR: error > tolerance, UNSHOWN: farthest > _SHOWN_WITHIN * tolerance}
    further = () if verdict.status == DIFFER else (name for name, fails in tests.items() if fails)
    return Verdict((*verdict.failed, *further), error)


def _halves(window: Floats) -> tuple[Floats, Floats]:
    """Each run's mean, and its change from the first half to the second."""
    first, second = np.split(window, 2, axis=1)
    return window.mean(axis=1), second.mean(axis=1) - first.mean(axis=1)


def judge(random: Floats, ordered: Floats, tolerance: float) -> Verdict:
    """The order, from each start's (runs, parts): its means over consecutive parts of the runs.

    The last EIGHTHS parts are the window, and those before them span half its length.
    """
    both = np.concatenate([random, ordered])
    window, earlier = both[:, -EIGHTHS:], both[:, :-EIGHTHS].mean(axis=1)
    values, changes = _halves(window)
    by_quarters = float(mean_and_error(window.reshape(-1, 2).mean(axis=1))[1])
    verdict = _compare(values, changes, _NEGLIGIBLE * tolerance, strict=True)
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
    return {
        "chi": _compare(*_halves(chi), least_chi, strict=False),
        "binder": _compare(*_halves(binder), negligible, strict=False),
    }


def judge_observable(values: Floats, earlier: Floats, tolerance: float | None) -> Verdict:
    """From each run's mean over the window, and over the round before it. An observable in units
    of its own has no `tolerance`: its error says how well the starts are known to agree."""
    if not np.isfinite([values, earlier]).all():
        return Verdict(("not finite",), np.nan)
    negligible = _NEGLIGIBLE * tolerance if tolerance else ROUNDING * np.abs(values).max()
    verdict = _compare(values, values - earlier, negligible, strict=False)
    return _to_tolerance(values, earlier, verdict, tolerance) if tolerance else verdict


def meeting_time(steps: Floats, random: Floats, ordered: Floats, tolerance: float) -> float:
    """The first of the steps at which the starts' means are within the tolerance, or one error."""
    gap, error = _gap(np.concatenate([random, ordered]))
    met = gap <= np.maximum(error, tolerance)
    return float(steps[np.argmax(met)]) if met.any() else np.nan


def judge_curve(values: Floats, earlier: Floats) -> Verdict:
    """As for an observable, at each abscissa (a column) that every run has. The bar rises with
    their number, so that a steady curve fails no more often than one number does."""
    known = np.isfinite([values, earlier]).all(axis=(0, 1))
    values, changes = values[:, known], (values - earlier)[:, known]
    if not known.any():
        return Verdict((), np.nan)
    limit = student_threshold(len(values) - 2, -float(ndtri(ndtr(-3) / known.sum())))
    negligible = ROUNDING * np.abs(values).max()
    (gap, gap_err), (drift, drift_err) = _gap(values), mean_and_error(changes)
    tests = {DIFFER: (gap, gap_err), DRIFT: (np.abs(drift), drift_err)}
    failed = (k for k, (size, error) in tests.items() if any(size > limit * error + negligible))
    return Verdict(tuple(failed), np.nan)
