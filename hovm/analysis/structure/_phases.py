"""Whether one frame shows a gas beside a liquid, rules that out, or does neither."""

import math
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from hovm.analysis.stats import Finding, decide
from hovm.analysis.structure._density_modes import DensityModes
from hovm.analysis.structure._local import cell_of, cell_shape, cell_sums, directions_of
from hovm.analysis.structure._profile import slice_of
from hovm.frame import Floats, Frame

FEWEST_PIECES = 12
MOST_SLICES = 256
_PER_SLICE = 100  # particles, on average
_LEAST_CONTRAST = 1.3  # of the two densities
_SPREADS_APART = 3  # between two plateaus
_ORDERED = 0.15
_MOVING_AS_ONE = 0.5  # the order of a whole liquid, which passing clusters seldom reach
_STRIPS = 6  # along a band, all of which it must fill
_WAVES_TRIED = 3
_EVEN = 0.2  # the variance that an even phase may have beyond Poisson's, as a share of that


@dataclass(frozen=True)
class Phases:
    """Of one frame that has two. `liquid` is the median density of the dense pieces."""

    gas: float
    liquid: float
    share: float
    bands: int = 0
    wave: Floats = field(default_factory=lambda: np.zeros(0))
    counts: Floats = field(default_factory=lambda: np.zeros(0))  # of each slice


def _dense_ones(counts: Floats) -> np.ndarray:
    """The cut that leaves the least variance within the two groups, after Otsu."""
    rising, below = np.sort(counts), np.arange(1, len(counts))
    excess = np.cumsum(rising - rising.mean())[:-1]
    return counts > rising[np.argmax(excess**2 / (below * below[::-1]))]


def _plateau(thin: Floats) -> Floats:
    """The thin pieces without the tails of the dense ones."""
    while (tails := thin > np.median(thin) + 2.5 * math.sqrt(np.median(thin) + 1)).any():
        thin = thin[~tails]
    return thin


def _order(sums: Floats) -> float:
    """Within pieces, from pairs of particles, so that a small count does not fake any."""
    _, moving, squares = sums
    return math.sqrt(max(np.sum(squares - moving), 0) / max(np.sum(moving * (moving - 1)), 1))


def _two_counts(counts: Floats, dense: np.ndarray) -> tuple[float, float] | None:
    """The gas's mean count in a piece and the liquid's median one, if those differ enough."""
    if not dense.any():
        return None
    gas = float(_plateau(counts[~dense]).mean())
    liquid = float(np.median(counts[dense]))
    return (gas, liquid) if liquid >= _LEAST_CONTRAST * gas else None


def _pieces_differ(gas: float, liquid: float) -> bool:
    """Whether even single pieces of the two phases differ beyond their Poisson errors."""
    return decide(liquid - gas, math.sqrt(gas) + math.sqrt(liquid), np.inf) == Finding.SHOWN


def _two_plateaus(counts: Floats, dense: np.ndarray, gas: float, liquid: float) -> bool:
    """Whether both groups are narrow beside the gap between them."""
    quartiles = [np.quantile(counts[group], [0.25, 0.75]) for group in (dense, ~dense)]
    spreads = np.ptp(quartiles, axis=1).sum() / 1.35
    return dense.sum() >= 3 and liquid - gas > _SPREADS_APART * spreads


def _gas_is_locally_disordered(sums: Floats, dense: np.ndarray) -> bool:
    """Whether the thinnest pieces have less than half the order of the dense ones."""
    in_gas = sums[0] <= np.median(sums[0][~dense])
    order = _order(sums[:, dense])
    return order > _ORDERED and _order(sums[:, in_gas]) < order / 2


def _gas_is_left_behind(
    frame: Frame, directions: Floats, place: np.ndarray, counts: Floats, dense: np.ndarray
) -> bool:
    """Whether the thinnest slices have less than half the liquid's order along its direction.

    Near a transition the gas is ordered over short distances, but not along with the bands.
    """
    in_gas = counts <= np.median(counts[~dense])
    liquid = dense[place] & ~frame.resting
    gas = in_gas[place] & ~frame.resting
    if not liquid.any() or not gas.any():
        return False
    liquid_mean = directions @ liquid / liquid.sum()
    gas_mean = directions @ gas / gas.sum()
    order = np.linalg.norm(liquid_mean)
    error = liquid.sum() ** -0.5
    is_ordered = decide(order, error, np.inf, negligible=_MOVING_AS_ONE) == Finding.SHOWN
    return bool(is_ordered and gas_mean @ liquid_mean < order**2 / 2)


def _strip_of(frame: Frame, wave: Floats) -> np.ndarray:
    """(dim - 1, n): each particle's strip, along each side that runs along the bands."""
    along_bands = np.delete(frame.positions / frame.box, np.argmax(np.abs(wave)), axis=1)
    return np.minimum(along_bands.T * _STRIPS, _STRIPS - 1).astype(int)


def _two_even_phases(
    place: np.ndarray, strips: np.ndarray, counts: Floats, dense: np.ndarray
) -> bool:
    """Whether the density steps between two levels, with little but Poisson noise on each.

    This finds slabs too faint for `_two_plateaus`. Giant fluctuations fail it, since they are
    uneven along a band too, and so does a smooth wave, which a cosine fits better than steps.
    """
    # At each edge, the slice nearer to the middle level holds some of both phases.
    from_middle = np.abs(counts - (counts[dense].mean() + counts[~dense].mean()) / 2)
    before = np.flatnonzero(dense != np.roll(dense, -1))
    after = (before + 1) % len(counts)
    pure = np.ones(len(counts), bool)
    pure[np.where(from_middle[before] < from_middle[after], before, after)] = False
    if min(np.sum(pure & dense), np.sum(pure & ~dense)) < 2:
        return False
    levels = np.where(dense, counts[pure & dense].mean(), counts[pure & ~dense].mean())
    variances = np.maximum(levels, 1)

    for strip in strips:
        cells = np.bincount(place * _STRIPS + strip, minlength=len(counts) * _STRIPS)
        deviations = cells.reshape(-1, _STRIPS) - levels[:, None] / _STRIPS
        dispersions = np.sum(deviations**2, axis=1) / variances
        excess = dispersions[pure].mean() - 1  # variance over mean is 1 for Poisson points
        error = math.sqrt(2 / (_STRIPS * pure.sum()))
        # A mere hint of unevenness is enough to withhold the verdict.
        if decide(excess, error, np.inf, negligible=_EVEN, sigmas=2, signed=True) == Finding.SHOWN:
            return False

    modes = np.fft.rfft(counts)
    is_strongest = np.arange(len(modes)) == 1 + np.argmax(np.abs(modes[1:]))
    cosine = counts.mean() + np.fft.irfft(modes * is_strongest, len(counts))
    gain = np.sum(((counts - cosine) ** 2 - (counts - levels) ** 2)[pure] / variances[pure])
    # The root of a gain in chi squared counts errors.
    return decide(math.sqrt(max(gain, 0)), 1, np.inf) == Finding.SHOWN


def _count_bands(
    place: np.ndarray, strips: np.ndarray, counts: Floats, gas: float, liquid: float, wraps: bool
) -> int:
    """The dense stretches of slices that reach right across the box."""
    order = np.arange(len(counts))
    if wraps:
        order = np.roll(order, -np.argmin(counts))
    height = (counts[order] - gas) / (liquid - gas)
    bands = 0
    for stretch in np.split(np.arange(len(counts)), np.flatnonzero(height < 0.25)):
        core = order[stretch[height[stretch] > 0.5]]
        if not len(core):
            continue
        inside = np.isin(place, core)
        thinnest = min(np.bincount(strip[inside], minlength=_STRIPS).min() for strip in strips)
        background = gas * len(core)
        bands += thinnest * _STRIPS - background > 0.25 * (inside.sum() - background)
    return int(bands)


def _as_densities(
    frame: Frame,
    pieces: int,
    gas: float,
    liquid: float,
) -> tuple[float, float, float]:
    """The two densities, and the liquid's share of the box by the lever rule."""
    volume = math.prod(frame.box) / pieces
    share = (frame.n / pieces - gas) / (liquid - gas)
    return gas / volume, liquid / volume, min(max(share, 0), 1)


def _bands(frame: Frame, directions: Floats, windings: list[np.ndarray]) -> Phases | None:
    slices = min(frame.n // _PER_SLICE, MOST_SLICES)
    if slices < FEWEST_PIECES:
        return None
    waves = [turns / frame.box for turns in windings]
    profiles = [np.bincount(slice_of(frame, wave, slices), minlength=slices) for wave in waves]
    wave = waves[np.argmax(np.var(profiles, axis=1))]
    place = slice_of(frame, wave, slices)
    sums = cell_sums(frame, directions, place, slices)
    counts = sums[0]
    dense = _dense_ones(counts)
    two = _two_counts(counts, dense)
    if two is None:
        return None
    strips = _strip_of(frame, wave)
    # Giant fluctuations have neither two plateaus, nor a thin part that has lost its order.
    distinct = _pieces_differ(*two) and (
        _two_plateaus(counts, dense, *two)
        or _gas_is_locally_disordered(sums, dense)
        or _gas_is_left_behind(frame, directions, place, counts, dense)
    )
    if not distinct and not _two_even_phases(place, strips, counts, dense):
        return None
    bands = _count_bands(place, strips, counts, *two, wraps=not wave[~frame.periodic].any())
    return Phases(*_as_densities(frame, slices, *two), bands, wave, counts) if bands else None


def _patches(frame: Frame, directions: Floats) -> Phases | None:
    shape = cell_shape(frame)
    cells = int(shape.prod())
    sums = cell_sums(frame, directions, cell_of(frame, shape), cells)
    dense = _dense_ones(sums[0])
    two = _two_counts(sums[0], dense)
    if two is None or not _pieces_differ(*two):
        return None
    if _two_plateaus(sums[0], dense, *two) or _gas_is_locally_disordered(sums, dense):
        return Phases(*_as_densities(frame, cells, *two))
    return None


@dataclass(frozen=True)
class Reading:
    """What a frame says: its two `phases`, or that it has `one_phase`, or neither."""

    phases: Phases | None = None
    one_phase: bool = False


def read_phases(frame: Frame) -> Reading:
    if cell_shape(frame).prod() < FEWEST_PIECES:
        return Reading()
    modes = DensityModes.of(frame)
    directions = directions_of(frame)
    phases = None
    if modes.beyond_chance():
        phases = _bands(frame, directions, modes.windings(frame, _WAVES_TRIED))
    phases = phases or _patches(frame, directions)
    return Reading(phases, one_phase=phases is None and modes.rule_out_a_slab())


_readings: "WeakKeyDictionary[Frame, Reading]" = WeakKeyDictionary()


def reading_of(frame: Frame) -> Reading:
    """For a study's observables, several of which ask about the same frame."""
    if frame not in _readings:
        _readings[frame] = read_phases(frame)
    return _readings[frame]


def phases_of(frame: Frame) -> Phases | None:
    return reading_of(frame).phases
