"""Turns the times of a file's frames into whole steps."""

from dataclasses import dataclass

import numpy as np

from hovm.exchange._source import Source

_JITTER = 0.1  # of the interval between frames; a camera's clock may be off by so much
_COARSEST_ROUNDING = 1 / 3  # of that interval
_MOST_DECIMALS = 9


@dataclass(frozen=True)
class Timing:
    steps: np.ndarray  # of each frame
    reason: str
    untracked: str = ""  # why the steps measure no lags, if they do not


def _last_digit(times: np.ndarray) -> float:
    """The unit of the last decimal that any of the times has, such as 0.01."""
    for decimals in range(_MOST_DECIMALS):
        if np.allclose(times, np.round(times, decimals), rtol=1e-14, atol=0):
            return 10.0**-decimals
    return 0


def are_proportional(times: np.ndarray, steps: np.ndarray) -> bool:
    """Whether every step takes the same time, but for jitter and for rounding."""
    if len(times) < 3:
        return True
    step_gaps = np.diff(steps)
    time_per_step = (times[-1] - times[0]) / (steps[-1] - steps[0])
    interval = time_per_step * step_gaps.min()
    allowed = _JITTER * interval
    rounding = _last_digit(times)
    # With many frames missing, some interval fits almost any rounded times.
    most_are_there = np.median(step_gaps) == step_gaps.min()
    if most_are_there and rounding <= _COARSEST_ROUNDING * interval:
        allowed = max(allowed, rounding)
    return bool(np.abs(np.diff(times) - step_gaps * time_per_step).max() <= allowed)


def _in_usual_intervals(times: np.ndarray) -> np.ndarray | None:
    """The times as whole numbers of the usual interval between frames, if they are such."""
    gaps = np.diff(times)
    if gaps.min() <= 0:
        return None
    single_gaps = gaps[gaps < 1.5 * gaps.min()]  # those in which no frame is missing
    steps_per_gap = np.round(gaps / single_gaps.mean())
    steps = np.concatenate([[0], np.cumsum(steps_per_gap)]).astype(np.int64)
    return steps if are_proportional(times, steps) else None


def find_timing(source: Source) -> Timing:
    """Whole times are the steps. Other times are counted in the usual interval between frames, if
    every gap is a multiple of it. Failing that, the frames are just numbered."""
    times = source.times
    reason = ""
    if len(times) > 1:
        reason = f"told apart by {source.clock}"
    if np.all(times == np.round(times)):
        return Timing(times.astype(np.int64), reason)
    if len(times) == 1:
        return Timing(np.arange(1), reason)

    steps = _in_usual_intervals(times)
    if steps is None:
        return Timing(
            np.arange(len(times)),
            reason=f"{reason}; numbered from 0",
            untracked=f"the times in {source.path} are not evenly spaced, so a lag has no one "
            "length. For lags in the file's own time, make the times whole numbers, such as "
            "milliseconds",
        )
    reason += f"; a step is {(times[-1] - times[0]) / steps[-1]:.4g} of its unit"
    missing = steps[-1] + 1 - len(steps)
    if missing:
        reason += f", and {missing} frames are missing"
    return Timing(steps, reason)
