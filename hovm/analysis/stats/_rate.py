"""The rate k of a survival exp(-k t), and whether the survival has that form.

A passage is only known to lie between two checks, at the steps a and b. Its likelihood is
exp(-k a) - exp(-k b), and that of a run censored at c is exp(-k c).

Four tests can show that the survival is not exponential: too many passages at step 0, a delay
before the first one, a rate that rises or falls, and any other gap from the fitted curve. But to
pass them is not enough, since few runs pass any test. The runs must also rule out a Weibull law,
exp(-(k t)^shape), whose shape is off from 1 by a factor of `_SHAPE_THAT_MATTERS`.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # it loads scipy.optimize on first use, which spares each worker that time
from scipy.special import bdtrc, chdtrc, chdtri, exprel, kolmogorov, ndtr

from hovm.analysis.stats._sampling import TAIL
from hovm.analysis.stats._significance import SIGMAS
from hovm.frame import Floats

_TESTS = 4
_RARE = 2 * ndtr(-SIGMAS) / _TESTS  # the tests share the usual chance of a false alarm
_SHAPE_THAT_MATTERS = 1.5
_PASSAGES_PER_CHECK = 5  # with more, it is the checks that hide the shape
_MOST_EXTREME_SHAPE = 16  # the fit looks between this and its inverse
_NEGLIGIBLE_DELAY = 0.5  # one that shifts the rate by less than so many of its errors

# Twice the fall of a log likelihood from its peak is chi-squared, with one degree of freedom.
_FALL_AT_INTERVALS_END = chdtri(1, 2 * TAIL) / 2
_FALL_TO_RULE_OUT = chdtri(1, 4 * TAIL) / 2  # with 95% confidence, on one side

_NOT_EXPONENTIAL = "the survival is not exponential"


@dataclass(frozen=True)
class Rate:
    """A rate per step, with its error and 95% interval, and a note on what is missing."""

    value: float = np.nan
    error: float = np.nan
    low: float = np.nan
    high: float = np.nan
    note: str = ""


@dataclass(frozen=True)
class _Waits:
    """The runs that were still waiting at step 0."""

    before: Floats  # for each passage, the last check before it, in rising order
    after: Floats  # the check that found it
    censored: Floats  # the last check of each other run

    @property
    def passages(self) -> int:
        return len(self.after)

    @property
    def gaps(self) -> Floats:
        return self.after - self.before

    @property
    def sure_time(self) -> float:
        """The time that all runs together are known to have waited."""
        return float(self.before.sum() + self.censored.sum())

    def log_likelihood(self, rate: float) -> float:
        return float(np.log(-np.expm1(-rate * self.gaps)).sum() - rate * self.sure_time)

    def best_rate(self) -> float:
        """The rate of greatest likelihood. It needs a passage, and some sure time."""
        gaps = self.gaps
        sure_time = self.sure_time

        def slope(log_rate: float) -> float:
            rate = np.exp(log_rate)
            return np.sum(1 / exprel(rate * gaps)) - rate * sure_time

        # It lies between the rates that put all passages at either end of their gaps.
        least = self.passages / (sure_time + gaps.sum())
        most = self.passages / sure_time
        return float(np.exp(scipy.optimize.brentq(slope, np.log(least / 2), np.log(2 * most))))

    def weibull_log_likelihood(self, log_shape: float) -> float:
        """The greatest for this shape. A Weibull law is exponential in the time t^shape."""
        shape = np.exp(log_shape)
        unit = self.after[-1]  # so that the powers stay in range
        stretched = _Waits(
            before=(self.before / unit) ** shape,
            after=(self.after / unit) ** shape,
            censored=(self.censored / unit) ** shape,
        )
        return stretched.log_likelihood(stretched.best_rate())


def passage_rate(before: Floats, passed: Floats, censored: Floats, first_gap: float) -> Rate:
    """The rate if the survival is exponential, and otherwise the reason why there is none.

    Args:
        before: For each passage, the last check before it.
        passed: The steps at which passages were found, in rising order.
        censored: The last check of each run that never got there.
        first_gap: The steps from 0 to the next check.
    """
    if len(passed) == 0:
        return _upper_bound(float(censored.sum()))
    is_later = passed > 0
    at_step_zero = int(np.count_nonzero(~is_later))
    runs = len(passed) + len(censored)
    there_at_once = f"{at_step_zero} of {runs} runs were already there at step 0"
    waits = _Waits(before[is_later], passed[is_later], censored)
    if waits.passages == 0:
        return Rate(note=f"{_NOT_EXPONENTIAL}: {there_at_once}, and no other got there")
    if waits.sure_time == 0:
        return Rate(note="every run got there by the first check: check more often for a rate")

    rate = _fitted_rate(waits)
    # A flock with no memory may be there at step 0 as at any other check, but no more often.
    chance_at_a_check = -np.expm1(-rate.high * first_gap)
    if at_step_zero and bdtrc(at_step_zero - 1, runs, chance_at_a_check) < _RARE:
        return Rate(note=f"{_NOT_EXPONENTIAL}: {there_at_once}")
    objection = _objection_to_exponential(waits, rate.value)
    if objection:
        return Rate(note=objection)
    if at_step_zero:
        return replace(rate, note=f"{there_at_once}, and the rate is that of the others")
    return rate


def _upper_bound(time_waited: float) -> Rate:
    """The rate at which no passage in all that time has a chance of 2.5%."""
    high = np.inf
    if time_waited > 0:
        high = float(-np.log(TAIL) / time_waited)
    note = "no run got there: the rate's upper bound assumes a constant rate from step 0 on"
    return Rate(low=0.0, high=high, note=note)


def _fitted_rate(waits: _Waits) -> Rate:
    """By greatest likelihood, with the error from its curvature and the interval from its fall."""
    rate = waits.best_rate()
    scaled_gaps = rate * waits.gaps
    information = np.sum(np.exp(-scaled_gaps) / exprel(-scaled_gaps) ** 2)  # on log(rate)
    level = waits.log_likelihood(rate) - _FALL_AT_INTERVALS_END

    def above_level(factor: float) -> float:
        return waits.log_likelihood(factor * rate) - level

    # The log likelihood is below -rate * sure_time, so it has passed the level at this factor.
    beyond = -2 * level / (rate * waits.sure_time)
    return Rate(
        value=rate,
        error=float(rate / np.sqrt(information)),
        low=rate * scipy.optimize.brentq(above_level, 1e-3, 1),
        high=rate * scipy.optimize.brentq(above_level, 1, beyond),
    )


def _objection_to_exponential(waits: _Waits, rate: float) -> str:
    """Why no rate can be given, or nothing if one can."""
    if _has_delay(waits, rate):
        return f"{_NOT_EXPONENTIAL}: no run got there in the first {waits.before[0]:.0f} steps"

    widest = np.log(_MOST_EXTREME_SHAPE)
    fit = scipy.optimize.minimize_scalar(
        lambda log_shape: -waits.weibull_log_likelihood(log_shape),
        bounds=(-widest, widest),
        options={"xatol": 1e-4},
    )
    log_shape = fit.x
    peak = -fit.fun
    fall_to_exponential = max(peak - waits.weibull_log_likelihood(0), 0)
    if chdtrc(1, 2 * fall_to_exponential) < _RARE:
        trend = "rises" if log_shape > 0 else "falls"
        return f"{_NOT_EXPONENTIAL}: the rate {trend} with time"
    if _strays_from_fit(waits, rate):
        return f"{_NOT_EXPONENTIAL}: the rate changes with time"

    matters = np.log(_SHAPE_THAT_MATTERS)
    best_rival = max(waits.weibull_log_likelihood(-matters), waits.weibull_log_likelihood(matters))
    if abs(log_shape) < matters and peak - best_rival > _FALL_TO_RULE_OUT:
        return ""
    checks = np.union1d(waits.after, waits.censored)
    if len(checks) == 1 and waits.before[0] == 0 and checks[0] > 1:
        return "one check cannot tell whether the survival is exponential: check more often"
    if waits.passages > _PASSAGES_PER_CHECK * len(np.unique(waits.after)):
        return "the passages fall on too few checks to tell whether the survival is exponential"
    return f"too few passages ({waits.passages}) to tell whether the survival is exponential"


def _expected_passages(waits: _Waits, rate: float, checks: Floats) -> Floats:
    """By each of the checks: the rate times the time that all runs together had waited."""
    # On average, a passage comes so long after the check before it.
    into_gap = (1 - 1 / exprel(rate * waits.gaps)) / rate
    ends = np.sort(np.append(waits.before + into_gap, waits.censored))
    ended = np.searchsorted(ends, checks)
    time_of_ended = np.append(0, np.cumsum(ends))[ended]
    time_of_others = (len(ends) - ended) * checks
    return rate * (time_of_ended + time_of_others)


def _has_delay(waits: _Waits, rate: float) -> bool:
    """Whether the first passage comes too late.

    At a constant rate, d passages are spread evenly over the total time waited. The last may end
    that time, so the chance that none comes in its first share f is at most (1 - f)^(d - 1).
    """
    share = _expected_passages(waits, rate, waits.before[:1])[0] / waits.passages
    is_rare = (1 - share) ** (waits.passages - 1) < _RARE
    return bool(is_rare and share > _NEGLIGIBLE_DELAY / np.sqrt(waits.passages))


def _strays_from_fit(waits: _Waits, rate: float) -> bool:
    """Kolmogorov's test of the passages seen by each check, against those expected by then."""
    checks = np.union1d(waits.before, waits.after)
    seen = np.searchsorted(waits.after, checks, side="right")
    largest_gap = np.abs(seen - _expected_passages(waits, rate, checks)).max()
    return bool(kolmogorov(largest_gap / np.sqrt(waits.passages)) < _RARE)
