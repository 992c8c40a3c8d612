"""Whether a flock has split into a gas and a liquid, and what those are like."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from hovm.analysis.structure._density_modes import EXCLUDED_CONTRAST
from hovm.analysis.structure._frames import Configurations
from hovm.analysis.structure._local import cell_shape
from hovm.analysis.structure._phases import FEWEST_PIECES, MOST_SLICES, Phases, read_phases
from hovm.analysis.structure._region import VisitedRegion
from hovm.frame import Frame

_Verdict = Literal["bands", "patches", "one phase", "cannot tell"]
_NOTES: dict[_Verdict, str] = {
    "bands": "the liquid's density is the median of the dense slices",
    "patches": "the liquid's density is the median of the dense cells",
    "one phase": (
        f"no slab {EXCLUDED_CONTRAST:g} times as dense as its gas fills a fifth to four fifths of "
        "the box. This holds only at this size: a larger box may still split"
    ),
    "cannot tell": (
        "most frames do not show two phases, but those are not ruled out. The flock may be too "
        "small, or its density may vary without two distinct levels"
    ),
}


_AVERAGED = ("gas_density", "liquid_density", "liquid_share", "bands", "band_speed")


class _Row(NamedTuple):
    """One frame in `Coexistence.table`. The defaults are those of a frame without two phases."""

    step: int
    gas_density: float = np.nan
    liquid_density: float = np.nan
    liquid_share: float = np.nan
    bands: int = 0
    band_speed: float = np.nan
    one_phase: bool = False


def _band_speed(before: Phases, after: Phases, steps: int, top_speed: float | None) -> float:
    """The distance per step, from the peak of the cross-correlation of two frames' profiles.

    It is NaN where the bands have turned, or may have moved more than half their spacing.
    """
    if steps <= 0 or not np.array_equal(before.wave, after.wave):
        return np.nan
    length = 1 / float(np.linalg.norm(after.wave))
    if top_speed is not None and top_speed * steps > length / after.bands / 2:
        return np.nan
    modes = min(len(before.counts), len(after.counts)) // 2
    old_spectrum = np.fft.rfft(before.counts)[:modes]
    new_spectrum = np.fft.rfft(after.counts)[:modes]
    resolution = 16 * MOST_SLICES  # padding the spectrum interpolates between the slices
    overlap = np.fft.irfft(new_spectrum * old_spectrum.conj(), resolution)
    shifts = np.fft.fftfreq(resolution)  # as shares of the length, from -1/2 to 1/2
    possible = np.abs(shifts) <= 0.5 / after.bands
    best = np.argmax(np.where(possible, overlap, -np.inf))
    return abs(float(shifts[best] * length / steps))


def _table_of_frames(frames: Iterable[Frame]) -> pd.DataFrame:
    rows: list[_Row] = []
    previous = None
    for frame in frames:
        if cell_shape(frame).prod() < FEWEST_PIECES:
            raise ValueError(f"{frame.n} particles are too few to tell two phases from one")
        reading = read_phases(frame)
        phases = reading.phases
        if phases is None:
            row = _Row(frame.step, one_phase=reading.one_phase)
        else:
            speed = np.nan
            if previous is not None and phases.bands:
                speed = _band_speed(previous, phases, frame.step - rows[-1].step, frame.top_speed)
            row = _Row(frame.step, phases.gas, phases.liquid, phases.share, phases.bands, speed)
        rows.append(row)
        previous = phases
    return pd.DataFrame(rows)


@dataclass(frozen=True)
class Coexistence:
    """`verdict` is "bands", "patches", "one phase" or "cannot tell", and `note` explains it.

    `two_phases` is the share of the frames that show two phases, and `one_phase` the share that
    rule them out. "bands" and "patches" need half of the frames. So does "one phase", and no frame
    may show two.

    `gas_density`, `liquid_density` (the median of the dense pieces), `liquid_share` (of the box)
    and the number of `bands` are means over the frames with two phases. For the other two verdicts
    the first three are NaN. `band_speed` is per step, and NaN without two frames close enough to
    follow a band. `table` has a row per frame.
    """

    verdict: str
    two_phases: float
    gas_density: float
    liquid_density: float
    liquid_share: float
    bands: float
    band_speed: float
    table: pd.DataFrame = field(repr=False)
    one_phase: float = np.nan
    note: str = ""


def coexistence(source: Configurations) -> Coexistence:
    """Look for a dense liquid beside a thin gas: as bands, or else as patches.

    The box is cut into slices, or cells, and those into a thin and a dense group. They are two
    phases if their densities differ clearly, and either each group is a plateau, or the dense one
    is ordered and the thin one has less than half its order. It needs about 800 particles.
    A band must reach right across the box. The gas's density is that of its plateau, and the
    liquid's is the median of the dense pieces.

    "One phase" rules out, with 95% confidence, a slab 1.5 times as dense as its gas that fills a
    fifth to four fifths of the box. That takes about 4000 particles, and holds only at this size.

    The frames of one run share its slow changes, so it gives no errors. For those, make it an
    observable of a study.

    Args:
        source: A Simulation, a Frame, or several. For the speed, a band must move less than half
            the way to the next between two frames.
    """
    region = VisitedRegion(source)
    table = _table_of_frames(region.frames())
    region.warn_if_box_is_not_filled("it passes for a gas, and the verdict does not hold")
    with_two = table.dropna(subset="gas_density")
    two_phases = len(with_two) / len(table)
    one_phase = float(table["one_phase"].mean())
    verdict: _Verdict
    if two_phases >= 0.5:
        mostly_bands = (with_two["bands"] > 0).mean() >= 0.5
        verdict = "bands" if mostly_bands else "patches"
        means = {name: float(with_two[name].mean()) for name in _AVERAGED}
    else:
        ruled_out = one_phase >= 0.5 and with_two.empty
        verdict = "one phase" if ruled_out else "cannot tell"
        means = dict.fromkeys(_AVERAGED, np.nan)
        means["bands"] = 0
    note = _NOTES[verdict]
    return Coexistence(verdict, two_phases, table=table, one_phase=one_phase, note=note, **means)
