"""Have runs from two opposite starts reached one steady state?"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from hovm.analysis._equilibration import EIGHTHS, student_threshold
from hovm.frame import Floats

_NEGLIGIBLE = 0.2  # tolerances: a smaller gap or drift does not count, however sure
_SHOWN_WITHIN = 2  # tolerances: each start is shown to be this near the pooled mean


@dataclass(frozen=True)
class Verdict:
    status: str  # "steady", "starts differ" or "budget", were the runs to end here
    error: float  # of the pooled order


def mean_and_error(values: Floats) -> tuple[Floats, Floats]:
    return values.mean(axis=0), values.std(axis=0, ddof=1) / np.sqrt(len(values))


def _gap(random: Floats, ordered: Floats) -> tuple[Floats, Floats]:
    (low, low_err), (high, high_err) = mean_and_error(random), mean_and_error(ordered)
    return np.abs(high - low), np.hypot(low_err, high_err)


def _drifts(parts: Floats, negligible: float) -> bool:
    first, second = np.split(parts, 2, axis=1)
    drift, error = mean_and_error(second.mean(axis=1) - first.mean(axis=1))
    return bool(abs(drift) > max(student_threshold(len(parts), 2.5) * float(error), negligible))


def judge(random: Floats, ordered: Floats, tolerance: float) -> Verdict:
    """From each start's (runs, parts): the mean order over consecutive parts of its runs.

    The last EIGHTHS parts are the window, and those before them span half its length.
    """
    earlier = _gap(*(parts[:, :-EIGHTHS].mean(axis=1) for parts in (random, ordered)))[1] / 2
    random, ordered = random[:, -EIGHTHS:], ordered[:, -EIGHTHS:]
    both, negligible = np.concatenate([random, ordered]), _NEGLIGIBLE * tolerance
    gap, gap_err = map(float, _gap(random.mean(axis=1), ordered.mean(axis=1)))
    # Stopping at the first small error favours one that is small by luck: take the largest of
    # several. The truth may lie at either start, so half their gap is one of them.
    error = max(
        float(mean_and_error(both.mean(axis=1))[1]),
        float(mean_and_error(both.reshape(-1, 2).mean(axis=1))[1]),
        float(earlier) / np.sqrt(2),
        gap / 2,
    )
    if gap > max(student_threshold(len(both) - 1) * gap_err, negligible):
        return Verdict("starts differ", error)
    consistent = gap <= max(2 * gap_err, negligible)
    shown = gap + stdtrit(len(both) - 2, 0.95) * gap_err <= 2 * _SHOWN_WITHIN * tolerance
    still = not any(_drifts(parts, negligible) for parts in (random, ordered, both))
    return Verdict(
        "steady" if consistent and shown and still and error <= tolerance else "budget", error
    )


def meeting_time(steps: Floats, random: Floats, ordered: Floats, tolerance: float) -> float:
    """The first of the steps at which the starts' means are within the tolerance, or one error."""
    gap, error = _gap(random, ordered)
    met = gap <= np.maximum(error, tolerance)
    return float(steps[np.argmax(met)]) if met.any() else np.nan
