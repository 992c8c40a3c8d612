"""Whether one frame shows a gas beside a liquid, rules that out, or does neither.

The box is cut into pieces: slices to find bands, or cells to find patches. Throughout, `counts`
has the particles in each piece, `dense` marks the pieces of the liquid, and `gas` and `liquid`
are the typical counts of the two phases. `slice_index` has each particle's slice, and `vectors`
its polar or nematic order vector.

The errors here are Poisson's, known exactly, so `decide` is given infinite degrees of freedom.

These percentages of 200 planted frames in a square box read as two phases / one phase (`slab` and
`rough_flock` in tests/synthetic.py, seeds 1000 to 1199):

    particles                                1000     2000       4000       16,000
    uniform gas                              0 / 0    0 / 10.5   0 / 99.5   0 / 100
    one phase with giant fluctuations        0 / 0    3 / 0      0 / 0      0 / 0
    slab of 3 in a gas of 2, filling 80%     0 / 0    48.5 / 0   92.5 / 0   100 / 0
    slab of 3.5 in a gas of 2, filling 30%   0 / 0    97.5 / 0   98 / 0     100 / 0
    the same, winding (3, 1) round the box   0 / 0    99 / 0     99.5 / 0   100 / 0

In twelve ordered Vicsek flocks (density 2, speed 0.5, eta from 0.5 to 2.1), 9 of 240 frames read
as two phases, and every flock's verdict was "cannot tell".
"""

import math
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from hovm.analysis.stats import Finding, decide
from hovm.analysis.structure._density_modes import DensityModes
from hovm.analysis.structure._local import CellSums, cell_of, cell_shape, cell_sums, order_vectors
from hovm.analysis.structure._profile import slice_of
from hovm.frame import Floats, Frame

FEWEST_PIECES = 12
MOST_SLICES = 256
_PER_SLICE = 100  # particles, on average
_LEAST_CONTRAST = 1.3  # of the two densities
_SPREADS_APART = 3  # between two plateaus
_ORDERED = 0.15  # the least local order of a liquid
_MOVING_AS_ONE = 0.5  # the order of a whole liquid, which passing clusters seldom reach
_STRIPS = 6  # along a band, all of which it must fill
_WAVES_TRIED = 3
_EVEN = 0.2  # the variance that an even phase may have beyond Poisson's, as a share of that


@dataclass(frozen=True)
class Phases:
    """Of one frame that has two. `liquid` is the median density of the dense pieces."""

    gas: float
    liquid: float
    share: float  # of the box, that the liquid fills
    bands: int = 0  # patches have none, and neither of the next two
    wave: Floats = field(default_factory=lambda: np.zeros(0))  # the bands' normal / the period
    counts: Floats = field(default_factory=lambda: np.zeros(0))  # of each slice


def _split_by_otsu(counts: Floats) -> np.ndarray:
    """Which pieces are dense, by the threshold that leaves the most variance between the two
    groups (Otsu, IEEE Trans. Syst. Man Cybern. 9, 62, 1979)."""
    rising = np.sort(counts)
    pieces_below = np.arange(1, len(counts))
    pieces_above = len(counts) - pieces_below
    excess_below = np.cumsum(rising - rising.mean())[:-1]
    variance_between = excess_below**2 / (pieces_below * pieces_above)
    return counts > rising[np.argmax(variance_between)]


def _without_tails(thin: Floats) -> Floats:
    """The thin pieces' counts, less those over 2.5 Poisson errors above their median. Such
    pieces hold the tail of a band."""
    while True:
        median = np.median(thin)
        tails = thin > median + 2.5 * math.sqrt(median + 1)
        if not tails.any():
            return thin
        thin = thin[~tails]


def _local_order(sums: CellSums, chosen: np.ndarray) -> float:
    """sqrt(<e_i . e_j>) over the pairs of particles within each chosen piece.

    Leaving out i = j keeps a small count from faking any order.
    """
    moving = sums.moving[chosen]
    products = np.sum(sums.squares[chosen] - moving)
    pairs = np.sum(moving * (moving - 1))
    return math.sqrt(max(products, 0) / max(pairs, 1))


def _two_counts(counts: Floats, dense: np.ndarray) -> tuple[float, float] | None:
    """The gas's mean count in a piece and the liquid's median one, if those differ enough."""
    if not dense.any():
        return None
    gas = float(_without_tails(counts[~dense]).mean())
    liquid = float(np.median(counts[dense]))
    if liquid < _LEAST_CONTRAST * gas:
        return None
    return gas, liquid


def _pieces_differ(gas: float, liquid: float) -> bool:
    """Whether even single pieces of the two phases differ beyond their Poisson errors."""
    return decide(liquid - gas, math.sqrt(gas) + math.sqrt(liquid), np.inf) == Finding.SHOWN


def _two_plateaus(counts: Floats, dense: np.ndarray, gas: float, liquid: float) -> bool:
    """Whether both groups are narrow beside the gap between them."""
    quartiles = [np.quantile(counts[group], [0.25, 0.75]) for group in (dense, ~dense)]
    spreads = np.ptp(quartiles, axis=1).sum() / 1.35  # a Gaussian's quartiles are 1.35 std apart
    return dense.sum() >= 3 and liquid - gas > _SPREADS_APART * spreads


def _gas_is_locally_disordered(sums: CellSums, dense: np.ndarray) -> bool:
    """Whether the thinnest pieces have less than half the order of the dense ones."""
    thinnest = sums.counts <= np.median(sums.counts[~dense])
    liquid_order = _local_order(sums, dense)
    return liquid_order > _ORDERED and _local_order(sums, thinnest) < liquid_order / 2


def _gas_is_left_behind(
    frame: Frame, vectors: Floats, slice_index: np.ndarray, counts: Floats, dense: np.ndarray
) -> bool:
    """Whether the thinnest slices have less than half the liquid's order along its direction.

    Near a transition the gas is ordered over short distances, but not along with the bands.
    """
    thinnest = counts <= np.median(counts[~dense])
    in_liquid = dense[slice_index] & ~frame.resting
    in_gas = thinnest[slice_index] & ~frame.resting
    if not in_liquid.any() or not in_gas.any():
        return False
    liquid_mean = vectors @ in_liquid / in_liquid.sum()
    gas_mean = vectors @ in_gas / in_gas.sum()
    order = np.linalg.norm(liquid_mean)
    error = in_liquid.sum() ** -0.5
    is_ordered = decide(order, error, np.inf, negligible=_MOVING_AS_ONE) == Finding.SHOWN
    return bool(is_ordered and gas_mean @ liquid_mean < order**2 / 2)


def _strips_of(frame: Frame, wave: Floats) -> np.ndarray:
    """(dim - 1, n): each particle's strip, along each side that runs along the bands."""
    along_bands = np.delete(frame.positions / frame.box, np.argmax(np.abs(wave)), axis=1)
    return np.minimum(along_bands.T * _STRIPS, _STRIPS - 1).astype(int)


def _pure_slices(counts: Floats, dense: np.ndarray) -> np.ndarray:
    """Which slices hold one phase only. Of the two at each edge of a band, that nearer to the
    middle level holds some of both."""
    middle = (counts[dense].mean() + counts[~dense].mean()) / 2
    from_middle = np.abs(counts - middle)
    before_edge = np.flatnonzero(dense != np.roll(dense, -1))
    after_edge = (before_edge + 1) % len(counts)
    mixed = np.where(from_middle[before_edge] < from_middle[after_edge], before_edge, after_edge)
    pure = np.ones(len(counts), bool)
    pure[mixed] = False
    return pure


def _strongest_cosine(counts: Floats) -> Floats:
    """The mean of the counts plus their strongest Fourier mode."""
    modes = np.fft.rfft(counts)
    strongest = 1 + np.argmax(np.abs(modes[1:]))
    is_strongest = np.arange(len(modes)) == strongest
    return counts.mean() + np.fft.irfft(modes * is_strongest, len(counts))


def _two_even_phases(
    slice_index: np.ndarray, strips: np.ndarray, counts: Floats, dense: np.ndarray
) -> bool:
    """Whether the density steps between two levels, with little but Poisson noise on each.

    This finds slabs too faint for `_two_plateaus`. Giant fluctuations fail it, since they are
    uneven along a band too, and so does a smooth wave, which a cosine fits better than steps.
    """
    pure = _pure_slices(counts, dense)
    if min(np.sum(pure & dense), np.sum(pure & ~dense)) < 2:
        return False
    levels = np.where(dense, counts[pure & dense].mean(), counts[pure & ~dense].mean())
    variances = np.maximum(levels, 1)

    for strip in strips:
        cells = np.bincount(slice_index * _STRIPS + strip, minlength=len(counts) * _STRIPS)
        deviations = cells.reshape(-1, _STRIPS) - levels[:, None] / _STRIPS
        dispersions = np.sum(deviations**2, axis=1) / variances
        excess = dispersions[pure].mean() - 1  # variance over mean is 1 for Poisson points
        error = math.sqrt(2 / (_STRIPS * pure.sum()))
        # A mere hint of unevenness is enough to withhold the verdict.
        if decide(excess, error, np.inf, negligible=_EVEN, sigmas=2, signed=True) == Finding.SHOWN:
            return False

    cosine_misfit = (counts - _strongest_cosine(counts)) ** 2
    steps_misfit = (counts - levels) ** 2
    gain = np.sum((cosine_misfit - steps_misfit)[pure] / variances[pure])
    # The square root of a gain in chi squared is a number of standard errors.
    return decide(math.sqrt(max(gain, 0)), 1, np.inf) == Finding.SHOWN


def _count_bands(
    slice_index: np.ndarray,
    strips: np.ndarray,
    counts: Floats,
    gas: float,
    liquid: float,
    wraps: bool,
) -> int:
    """The number of dense stretches of slices that reach right across the box.

    On a scale from the gas (0) to the liquid (1), slices below 1/4 part the stretches, and those
    above 1/2 are a stretch's core. It is a band if its thinnest strip has over a quarter of the
    mean strip's excess over the gas. `wraps` says that the last slice touches the first.
    """
    order = np.arange(len(counts))
    if wraps:
        order = np.roll(order, -np.argmin(counts))  # begin in the gas, so that no band is cut
    height = (counts[order] - gas) / (liquid - gas)
    bands = 0
    for stretch in np.split(np.arange(len(counts)), np.flatnonzero(height < 0.25)):
        core = order[stretch[height[stretch] > 0.5]]
        if not len(core):
            continue
        inside = np.isin(slice_index, core)
        thinnest = min(np.bincount(strip[inside], minlength=_STRIPS).min() for strip in strips)
        background = gas * len(core)
        if thinnest * _STRIPS - background > 0.25 * (inside.sum() - background):
            bands += 1
    return bands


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


def _find_bands(frame: Frame, vectors: Floats, windings: list[np.ndarray]) -> Phases | None:
    """The two phases, if they form bands. Of the `windings`, which are directions in whole turns
    per side, it slices along that in which the density varies most."""
    slices = min(frame.n // _PER_SLICE, MOST_SLICES)
    if slices < FEWEST_PIECES:
        return None
    waves = [turns / frame.box for turns in windings]
    profiles = [np.bincount(slice_of(frame, wave, slices), minlength=slices) for wave in waves]
    wave = waves[np.argmax(np.var(profiles, axis=1))]
    slice_index = slice_of(frame, wave, slices)
    sums = cell_sums(frame, vectors, slice_index, slices)
    counts = sums.counts
    dense = _split_by_otsu(counts)
    levels = _two_counts(counts, dense)
    if levels is None:
        return None
    gas, liquid = levels
    strips = _strips_of(frame, wave)
    # Giant fluctuations have neither two plateaus, nor a thin part that has lost its order.
    distinct = _pieces_differ(gas, liquid) and (
        _two_plateaus(counts, dense, gas, liquid)
        or _gas_is_locally_disordered(sums, dense)
        or _gas_is_left_behind(frame, vectors, slice_index, counts, dense)
    )
    if not distinct and not _two_even_phases(slice_index, strips, counts, dense):
        return None
    wraps = not wave[~frame.periodic].any()
    bands = _count_bands(slice_index, strips, counts, gas, liquid, wraps)
    if bands == 0:
        return None
    return Phases(*_as_densities(frame, slices, gas, liquid), bands, wave, counts)


def _find_patches(frame: Frame, vectors: Floats) -> Phases | None:
    """The two phases, if square cells show them, whatever the liquid's shape."""
    shape = cell_shape(frame)
    cells = int(shape.prod())
    sums = cell_sums(frame, vectors, cell_of(frame, shape), cells)
    dense = _split_by_otsu(sums.counts)
    levels = _two_counts(sums.counts, dense)
    if levels is None:
        return None
    gas, liquid = levels
    if not _pieces_differ(gas, liquid):
        return None
    if _two_plateaus(sums.counts, dense, gas, liquid) or _gas_is_locally_disordered(sums, dense):
        return Phases(*_as_densities(frame, cells, gas, liquid))
    return None


@dataclass(frozen=True)
class Reading:
    """What a frame says: its two `phases`, or that it has `one_phase`, or neither."""

    phases: Phases | None = None
    one_phase: bool = False


def read_phases(frame: Frame) -> Reading:
    """Look for bands, then for patches, and without either try to rule out two phases."""
    if cell_shape(frame).prod() < FEWEST_PIECES:
        return Reading()
    modes = DensityModes.of(frame)
    vectors = order_vectors(frame)
    phases = None
    if modes.beyond_chance():
        phases = _find_bands(frame, vectors, modes.windings(frame, _WAVES_TRIED))
    if phases is None:
        phases = _find_patches(frame, vectors)
    return Reading(phases, one_phase=phases is None and modes.rule_out_a_slab())


_readings: "WeakKeyDictionary[Frame, Reading]" = WeakKeyDictionary()


def reading_of(frame: Frame) -> Reading:
    """`read_phases`, remembered, since several of a study's observables ask about one frame."""
    if frame not in _readings:
        _readings[frame] = read_phases(frame)
    return _readings[frame]


def phases_of(frame: Frame) -> Phases | None:
    return reading_of(frame).phases
