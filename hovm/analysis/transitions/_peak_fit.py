"""The maximum of a noisy curve y(x), between its grid points."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from hovm.analysis.stats import central_interval, redraw
from hovm.frame import Floats

_DRAWS = 400
_FITTED_SHARE = 0.6  # the fit takes the points above this share of the top, and one more each side
_RESOLVED_SHARE = 1 / 3  # a peak is resolved if three points reach this share of the top
_TINY = 1e-300

# The bias that the fit leaves on exact Lorentzian and Gumbel peaks.
INTERPOLATION_ERROR = 0.1  # in the position, as a share of the grid's spacing
_SHAPE_ERROR = 0.005  # however fine the grid, as a share of the height and of the fit's width
_CURVATURE_ERROR = 0.03  # in log height, as a share of the second difference of log y at the top


class PeakFlag(Enum):
    """Why a peak is not a sound value. `peaks` explains each to users."""

    SOUND = ""
    EDGE = "edge"
    UNRESOLVED = "unresolved"
    TOO_FEW_POINTS = "too few points"
    IN_JUMP = "between"
    NO_DIP = "no dip"  # this and the next are for the Binder cumulant alone
    CANNOT_TELL = "cannot tell"


@dataclass(frozen=True)
class Peak:
    """The extreme of a curve, with errors and the ends of 95% intervals. The unknown is NaN."""

    flag: PeakFlag
    position: float = np.nan
    position_err: float = np.nan
    height: float = np.nan
    height_err: float = np.nan
    position_ends: tuple[float, float] = (np.nan, np.nan)
    height_ends: tuple[float, float] = (np.nan, np.nan)
    jump: tuple[float, float] | None = None  # with IN_JUMP: the order jumps between these points

    @property
    def flag_text(self) -> str:
        """The flag as tables give it."""
        if self.jump is None:
            return self.flag.value
        low, high = self.jump
        return f"between {low:g} and {high:g}"


def _surest_top(y: Floats, errors: Floats) -> int:
    """The index of the highest point, once each is lowered by its error."""
    return int(np.argmax(y - np.nan_to_num(errors)))


def _relative_heights(y: Floats, errors: Floats, floor: float) -> Floats:
    """How far above the floor each point could be, as a share of how far the peak surely is.

    That is (y + 2 errors) / max(y - errors). Judged so, a noisy spike does not pass for a narrow
    peak, nor a noisy dip for its flank.
    """
    errors = np.nan_to_num(errors)
    # An error from few runs is itself noisy: none counts as less than the curve's typical one.
    typical_relative_error = np.median(errors / np.maximum(y, _TINY))
    errors = np.maximum(errors, y * typical_relative_error)
    above_floor = y - min(floor, y.max() / 2)
    sure_height = max(np.max(above_floor - errors), above_floor.max() / 4, _TINY)
    return (above_floor + 2 * errors) / sure_height


def peak_extent(
    y: Floats, errors: Floats, share: float = _FITTED_SHARE, floor: float = 0
) -> tuple[int, int]:
    """The first and last index round the maximum that are not clearly below a share of it."""
    heights = _relative_heights(y, errors, floor)
    top = _surest_top(y, errors)
    first = top
    while first > 0 and heights[first - 1] >= share:
        first -= 1
    last = top
    while last < len(y) - 1 and heights[last + 1] >= share:
        last += 1
    return first, last


def _cubic_maxima(x: Floats, log_y: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """For each row of log y: the x and y at which a fitted cubic is highest, within x's range.

    Real peaks are lopsided: a parabola misplaces them by many times its statistical error.
    """
    middle = (x[0] + x[-1]) / 2
    half_range = (x[-1] - x[0]) / 2
    degree = min(len(x) - 1, 3)
    # log y = a u^3 + b u^2 + c u + d, where u runs from -1 to 1. Three points give a = 0.
    coefficients = np.polyfit((x - middle) / half_range, log_y.T, degree, w=weights)
    a, b, c, d = np.vstack([np.zeros((3 - degree, len(log_y))), coefficients])
    with np.errstate(divide="ignore", invalid="ignore"):
        # The root of the derivative at which the cubic bends down, in a form that allows a = 0.
        u_of_maximum = c / (np.sqrt(b * b - 3 * a * c) - b)
    is_inside = np.abs(u_of_maximum) < 1
    u_of_higher_end = np.sign(a + c)
    u = np.where(is_inside, u_of_maximum, u_of_higher_end)
    log_height = ((a * u + b) * u + c) * u + d
    # The ends barely weigh, so a cubic without a maximum can run far above every point there.
    log_height = np.where(is_inside, log_height, np.minimum(log_height, log_y.max(axis=1)))
    return middle + half_range * u, np.exp(log_height)


def _fit_has_a_maximum(x: Floats, y: Floats, weights: Floats) -> bool:
    """Whether the cubic is highest between the first and last point, and not at one of them."""
    positions, _ = _cubic_maxima(x, np.atleast_2d(np.log(y)), weights)
    return not np.isclose(positions[0], [x[0], x[-1]], rtol=1e-12).any()


def _fit_with_errors(
    x: Floats, y: Floats, errors: Floats, weights: Floats
) -> tuple[float, float, float, float]:
    """The cubic's maximum: its position and error, then its height and error.

    The errors are statistical alone, from drawing each point again within its error.
    """
    noise = np.random.default_rng(0).standard_normal((_DRAWS, len(y)))
    noise[0] = 0  # the first draw is the curve itself
    relative_errors = np.minimum(np.nan_to_num(errors) / y, 1)
    positions, heights = _cubic_maxima(x, np.log(y) + noise * relative_errors, weights)
    if np.isnan(errors).any():
        return positions[0], np.nan, heights[0], np.nan
    # A few draws bend the cubic wildly, so the height's error is half of the central 68%.
    height_err = np.ptp(np.percentile(heights, [15.87, 84.13])) / 2
    return positions[0], positions.std(), heights[0], height_err


def _curvature_at(y: Floats, top: int) -> float:
    """Minus the second difference of log y at the top. It is large where the grid is coarse."""
    three_points = np.maximum(y[top - 1 : top + 2], y[top] / 100)
    return np.log(three_points) @ [-1, 2, -1]


def find_peak(
    x: Floats, y: Floats, errors: Floats, ends: Floats, realizations: Floats, floor: float = 0
) -> Peak:
    """The maximum of a positive curve, from a cubic fitted to log y round its highest point.

    Args:
        x: The grid, in rising order.
        y: The curve's values.
        errors: Their errors, which give the peak's errors, together with the fit's bias.
        ends: The ends of their 95% intervals, (2, points), which give the peak's intervals.
        realizations: The number of runs at each point. Points with more weigh more.
        floor: The level that the peak stands on.
    """
    if len(x) < 3 or not np.isfinite(y).all():
        return Peak(PeakFlag.TOO_FEW_POINTS)
    top = _surest_top(y, errors)
    if top in (0, len(y) - 1):
        return Peak(
            PeakFlag.EDGE,
            position=float(x[top]),
            height=float(y[top]),
            height_err=float(errors[top]),
            height_ends=tuple(ends[:, top]),
        )

    positive_y = np.maximum(y, 1e-6 * y[top])
    weights = np.sqrt(realizations) * np.clip(_relative_heights(y, errors, floor), 0.01, 1) ** 2
    first, last = peak_extent(y, errors, floor=floor)
    fitted = slice(max(first - 1, 0), last + 2)
    if not _fit_has_a_maximum(x[fitted], positive_y[fitted], weights[fitted]):
        fitted = slice(top - 1, top + 2)  # as where a narrow peak stands on a long plateau
    fitted_x = x[fitted]
    fitted_y = positive_y[fitted]
    weights = weights[fitted]
    position, position_err, height, height_err = _fit_with_errors(
        fitted_x, fitted_y, errors[fitted], weights
    )

    # Add the bias of the fit to the errors.
    spacing = (x[top + 1] - x[top - 1]) / 2
    curvature = _curvature_at(y, top)
    first, last = peak_extent(y, errors, _RESOLVED_SHARE)
    if last - first < 2:
        flag = PeakFlag.UNRESOLVED
        # It may lie anywhere between the two neighbours: the spread of a uniform distribution.
        position_err = np.maximum(position_err, spacing / np.sqrt(3))
        curvature *= 3  # the height's bias is then about three times as large
    else:
        flag = PeakFlag.SOUND
        position_bias = max(INTERPOLATION_ERROR * spacing, _SHAPE_ERROR * np.ptp(fitted_x))
        position_err = np.hypot(position_err, position_bias)
    height_bias = height * max(_SHAPE_ERROR, _CURVATURE_ERROR * curvature)
    height_err = np.hypot(height_err, height_bias)

    fitted_ends = np.clip(np.nan_to_num(ends[:, fitted]), fitted_y / 100, fitted_y * 100)
    log_low, log_high = np.log(fitted_ends)
    redrawn = redraw(np.log(fitted_y), log_low, log_high, 2 * _DRAWS)
    positions, heights = _cubic_maxima(fitted_x, redrawn, weights)
    return Peak(
        flag,
        position,
        position_err,
        height,
        height_err,
        position_ends=central_interval(positions, position, position_err),
        height_ends=central_interval(heights, height, height_err),
    )
