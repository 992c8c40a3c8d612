"""Whether a flock has split into a gas and a liquid, and what those are like."""

import math
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from hovm.analysis._frames import Configurations, frames
from hovm.analysis._intervals import student_reach
from hovm.analysis._local import cell_of, cell_shape, cell_sums, directions_of
from hovm.analysis._profile import lattice_waves, slice_of
from hovm.analysis._tables import GEOMETRY, Table, split, table_of
from hovm.frame import Floats, Frame

_PER_SLICE, _MOST_SLICES, _FEWEST_PIECES = 100, 256, 12
_LEAST_CONTRAST = 1.3  # of the two densities
_SURE = 3  # Poisson errors between the two, and spreads between two plateaus
_ORDERED = 0.15
_STRIPS = 6  # along a band, all of which it must fill


@dataclass(frozen=True)
class Phases:
    """Of one frame that has two."""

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


def _two_counts(sums: Floats) -> tuple[float, float] | None:
    """The gas's and the liquid's count in a piece of the box, if the pieces show two phases."""
    counts = sums[0]
    if len(counts) < _FEWEST_PIECES or not (dense := _dense_ones(counts)).any():
        return None
    gas, liquid = _plateau(counts[~dense]).mean(), float(np.median(counts[dense]))
    if liquid < _LEAST_CONTRAST * gas or liquid - gas < _SURE * (gas**0.5 + liquid**0.5):
        return None
    # Giant fluctuations have neither two plateaus, nor a thin part that has lost its order.
    spreads = (np.ptp(np.quantile(counts[own], [0.25, 0.75])) / 1.35 for own in (dense, ~dense))
    two_plateaus = dense.sum() >= 3 and liquid - gas > _SURE * sum(spreads)
    in_gas = counts <= np.median(counts[~dense])
    order = _order(sums[:, dense])
    disordered_gas = order > _ORDERED and _order(sums[:, in_gas]) < order / 2
    return (gas, liquid) if two_plateaus or disordered_gas else None


def _count_bands(
    frame: Frame, wave: Floats, place: np.ndarray, counts: Floats, gas: float, liquid: float
) -> int:
    """The dense stretches of slices that reach right across the box."""
    wraps = not wave[~frame.periodic].any()
    order = np.roll(np.arange(len(counts)), -np.argmin(counts) * wraps)
    height = (counts[order] - gas) / (liquid - gas)
    bands = 0
    for stretch in np.split(np.arange(len(counts)), np.flatnonzero(height < 0.25)):
        if not len(own := order[stretch[height[stretch] > 0.5]]):
            continue
        inside = frame.positions[np.isin(place, own)] / frame.box
        others = np.delete(inside, np.argmax(np.abs(wave)), axis=1).T
        thinnest = min(np.histogram(x, _STRIPS, (0, 1))[0].min() for x in others) * _STRIPS
        bands += thinnest - gas * len(own) > 0.25 * (len(inside) - gas * len(own))
    return int(bands)


def _find_phases(frame: Frame) -> Phases | None:
    directions, density = directions_of(frame), frame.n / math.prod(frame.box)

    def phases(gas: float, liquid: float, mean: float) -> tuple[float, float, float]:
        share = min(max((mean - gas) / (liquid - gas), 0), 1)
        return density * gas / mean, density * liquid / mean, share

    if (count := min(frame.n // _PER_SLICE, _MOST_SLICES)) >= _FEWEST_PIECES:
        waves, steps = lattice_waves(frame)
        waves = waves[steps[np.arange(len(steps)), np.argmax(steps != 0, axis=1)] > 0]
        wave = max(waves, key=lambda wave: np.bincount(slice_of(frame, wave, count)).var())
        sums = cell_sums(frame, directions, place := slice_of(frame, wave, count), count)
        two = _two_counts(sums)
        if two and (bands := _count_bands(frame, wave, place, sums[0], *two)):
            return Phases(*phases(*two, frame.n / count), bands, wave, sums[0])
    cells = int((shape := cell_shape(frame)).prod())
    two = _two_counts(cell_sums(frame, directions, cell_of(frame, shape), cells))
    return Phases(*phases(*two, frame.n / cells)) if two else None


_found: "WeakKeyDictionary[Frame, Phases | None]" = WeakKeyDictionary()


def phases_of(frame: Frame) -> Phases | None:
    """For a study's observables, several of which ask about the same frame."""
    if frame not in _found:
        _found[frame] = _find_phases(frame)
    return _found[frame]


def _band_speed(before: Phases, after: Phases, steps: int, top_speed: float | None) -> float:
    """From the shift that overlaps two profiles best, within half the spacing of the bands."""
    if steps <= 0 or not np.array_equal(before.wave, after.wave):
        return np.nan
    length = 1 / float(np.linalg.norm(after.wave))
    if (top_speed or 0) * steps > length / after.bands / 2:
        return np.nan
    modes, fine = min(len(before.counts), len(after.counts)) // 2, 16 * _MOST_SLICES
    old, new = (np.fft.rfft(phases.counts)[:modes] for phases in (before, after))
    overlap = np.fft.irfft(new * old.conj(), fine)
    shifts = np.fft.fftfreq(fine)
    best = np.argmax(np.where(np.abs(shifts) <= 0.5 / after.bands, overlap, -np.inf))
    return float(shifts[best] * length / steps)


@dataclass(frozen=True)
class Coexistence:
    """`verdict` is "bands", "patches" or "one phase", by the majority of the frames, and
    `two_phases` is the share of the frames that show two.

    `gas_density`, `liquid_density`, `liquid_share` (of the box) and the number of `bands` are
    means over those frames. For one phase the first three are NaN. `band_speed` is per step, and
    NaN without two frames close enough to follow a band. `table` has a row per frame.
    """

    verdict: str
    two_phases: float
    gas_density: float
    liquid_density: float
    liquid_share: float
    bands: float
    band_speed: float
    table: pd.DataFrame = field(repr=False)


def coexistence(source: Configurations) -> Coexistence:
    """Look for a dense liquid beside a thin gas: as bands, or else as patches.

    The box is cut into slices, or cells, and those into a thin and a dense group. They are two
    phases if their densities differ clearly, and either each group is a plateau, or the dense one
    is ordered and the thin one has less than half its order. It needs about 800 particles.

    The frames of one run share its slow changes, so it gives no errors. For those, make it an
    observable of a study.

    Args:
        source: A Simulation, a Frame, or several. For the speed, a band must move less than half
            the way to the next between two frames.
    """
    rows, last, last_step = [], None, 0
    for frame in frames(source):
        if cell_shape(frame).prod() < _FEWEST_PIECES:
            raise ValueError(f"{frame.n} particles are too few to tell two phases from one")
        found, speed = _find_phases(frame), np.nan
        if found and last and found.bands:
            speed = _band_speed(last, found, frame.step - last_step, frame.top_speed)
        own = found or Phases(np.nan, np.nan, np.nan)
        rows.append((frame.step, own.gas, own.liquid, own.share, own.bands, abs(speed)))
        last, last_step = found, frame.step
    names = ["gas_density", "liquid_density", "liquid_share", "bands", "band_speed"]
    table = pd.DataFrame(rows, columns=["step", *names])
    share, two = table["gas_density"].notna().mean(), table.dropna(subset="gas_density")
    if share < 0.5:
        return Coexistence("one phase", float(share), np.nan, np.nan, np.nan, 0, np.nan, table)
    verdict = "bands" if (two["bands"] > 0).mean() >= 0.5 else "patches"
    gas, liquid, liquid_share, bands, speed = map(float, two[names].mean())
    return Coexistence(verdict, float(share), gas, liquid, liquid_share, bands, speed, table)


def coexisting(summary: pd.DataFrame) -> pd.Series:
    """The points at which every run, and most frames, showed two phases."""
    return (summary["two_phases"] > 0.5) & summary["gas_density"].notna()


def binodals(summary: Table) -> pd.DataFrame:
    """A row per noise at which two phases were seen: gas_density and liquid_density, with errors.

    Each is the mean over the `points`, of any density or size, that showed two phases. Its error
    is theirs combined, or the standard error of their scatter where that is larger. `_low` and
    `_high` make a 95% interval of it, by Student's t for all those points' runs.

    Args:
        summary: A Result or its summary, of a study with `observables=["coexistence"]`.
    """
    summary = table_of(summary, "summary", "eta")
    if "two_phases" not in summary:
        raise ValueError('binodals need a study with observables=["coexistence"]')
    rows, names, ends = [], ("gas_density", "liquid_density"), ("", "_err", "_low", "_high")
    for shared, points in split(summary[coexisting(summary)], GEOMETRY):
        row = shared | {"points": len(points)}
        reach = student_reach(np.sum(points.get("realizations", len(points))))
        for name in names:
            own = math.hypot(*points[f"{name}_err"]) / len(points)
            mean, error = points[name].mean(), np.fmax(own, points[name].sem())
            values = mean, error, mean - reach * error, mean + reach * error
            row |= {name + end: value for end, value in zip(ends, values, strict=True)}
        rows.append(row)
    nothing = ["eta", "points", *(name + end for name in names for end in ends)]
    return pd.DataFrame(rows, columns=None if rows else nothing)
