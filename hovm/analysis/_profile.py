"""Density and order along one direction of the box."""

import itertools
import math
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hovm.analysis._frames import Configurations, frames
from hovm.analysis._spatial import director, nematic_excess
from hovm.frame import Floats, Frame, real_array
from hovm.model import check

_ACROSS = 0.4  # the largest cosine between a lane's normal and the director
_AS_ASKED = math.cos(math.radians(3))


def lattice_waves(frame: Frame) -> tuple[Floats, np.ndarray]:
    """The simple lattice directions, as wave vectors and in whole numbers. Only along those is a
    periodic box periodic, so only across them can a band close on itself."""
    every = itertools.product((1, 0, -1, 2, -2), repeat=frame.dim)
    steps = np.array([step for step in every if math.gcd(*step) == 1])
    slanted_at_a_wall = steps[:, ~frame.periodic].any(axis=1) & (np.abs(steps).sum(axis=1) > 1)
    steps = steps[~slanted_at_a_wall]
    return steps / frame.box, steps


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def _along_motion(frame: Frame) -> Floats:
    waves, steps = lattice_waves(frame)
    # A band's direction wobbles, so a higher direction must fit clearly better to be chosen.
    fit = _unit(waves) @ _unit(frame.headings.mean(axis=0)) - 0.02 * np.abs(steps).sum(axis=1)
    if frame.periodic.any():  # a flock in a channel travels along it
        fit[steps[:, ~frame.periodic].any(axis=1)] = -np.inf
    return waves[np.argmax(fit)]


def _across_lanes(frame: Frame) -> Floats:
    """Of the directions across the director, that in which the density varies most."""
    waves, steps = lattice_waves(frame)
    forward = steps[np.arange(len(steps)), np.argmax(steps != 0, axis=1)] > 0
    waves, steps = waves[forward], steps[forward]
    slant = np.abs(_unit(waves) @ director(frame))
    across = np.flatnonzero(slant <= max(_ACROSS, slant.min()))
    contrast = [slices(frame, waves[k], 16).std() / np.abs(steps[k]).sum() ** 0.5 for k in across]
    return waves[across[np.argmax(contrast)]]


def _as_given(frame: Frame, axis: str | ArrayLike) -> Floats:
    letters = list("xyz"[: frame.dim])
    if isinstance(axis, str):
        direction = np.array([letter == axis.lower() for letter in letters], float)
    else:
        direction = real_array("axis", axis)
    if direction.shape != (frame.dim,) or not direction.any() or not np.isfinite(direction).all():
        raise ValueError(f"axis must be one of {letters}, or {frame.dim} numbers; not {axis!r:.40}")
    waves = lattice_waves(frame)[0]
    fit = _unit(waves) @ _unit(direction)
    if fit.max() < _AS_ASKED:
        nearest = ", ".join(f"{value:.3g}" for value in _unit(waves[np.argmax(fit)]))
        message = f"this box does not repeat along {axis!r}: the profile runs along ({nearest})"
        warnings.warn(message, stacklevel=3)
    return waves[np.argmax(fit)]


def slice_of(frame: Frame, wave: Floats, bins: int) -> np.ndarray:
    turns = frame.positions @ wave
    return np.minimum((turns - np.floor(turns)) * bins, bins - 1).astype(int)


def slices(frame: Frame, wave: Floats, bins: int, weights: Floats | None = None) -> Floats:
    return np.bincount(slice_of(frame, wave, bins), weights, bins).astype(float)


@dataclass
class _Sums:
    """Each slice's count, summed order, and count of those that have a heading, over frames."""

    sums: Floats
    length: float = 0.0

    def add(self, frame: Frame, wave: Floats, order: Floats) -> None:
        bins, moving = self.sums.shape[1], 1.0 - frame.resting
        own = np.array(
            [slices(frame, wave, bins, weights) for weights in (None, order * moving, moving)]
        )
        if not wave[~frame.periodic].any():  # a wall fixes the origin
            overlap = np.fft.irfft(np.fft.rfft(self.sums[0]) * np.fft.rfft(own[0]).conj(), bins)
            own = np.roll(own, np.argmax(overlap), axis=1)
        self.sums += own
        self.length += 1 / float(np.linalg.norm(wave))


def profile(
    source: Configurations, bins: int = 50, axis: str | ArrayLike | None = None
) -> pd.DataFrame:
    """position, density and order in slices of the box.

    A polar flock is cut along its motion, which shows its bands, and `order` is the mean heading
    along that motion. Where nematic order clearly exceeds polar order, the flock is cut across
    its axis, which shows its lanes, and `order` is the nematic order along that axis.
    `table.attrs` names both choices, as "along" and "order".

    Along a periodic direction, each later frame is shifted to overlap the earlier ones best, so
    that travelling bands add up. That also lifts noise a little: judge a faint band from single
    frames.

    Args:
        source: A Simulation, a Frame, or several.
        bins: Slices of the box.
        axis: "x", "y", "z", or a direction such as (1, 1), to cut along in place of that choice.
    """
    bins, count, excess, given = check("bins", bins), 0, 0.0, None
    polar, nematic = _Sums(np.zeros((3, bins))), _Sums(np.zeros((3, bins)))
    for frame in frames(source):
        headings, dim = frame.headings, frame.dim
        if axis is not None and given is None:
            given = _as_given(frame, axis)
        wave = _along_motion(frame) if given is None else given
        motion = wave if given is None else headings.mean(axis=0)
        polar.add(frame, wave, headings @ _unit(motion))
        local = (dim * (headings @ director(frame)) ** 2 - 1) / (dim - 1)
        nematic.add(frame, _across_lanes(frame) if given is None else given, local)
        excess += nematic_excess(frame)
        count += 1
    chosen = nematic if excess > 0 else polar
    with np.errstate(invalid="ignore"):
        order = chosen.sums[1] / chosen.sums[2]
    position = (np.arange(bins) + 0.5) / bins * chosen.length / count
    density = chosen.sums[0] * bins / (count * math.prod(frame.box))
    table = pd.DataFrame({"position": position, "density": density, "order": order})
    usual = "the normal of the lanes" if excess > 0 else "the motion"
    table.attrs["along"] = usual if axis is None else str(axis)
    table.attrs["order"] = "nematic" if excess > 0 else "polar"
    return table


def centred_profile(frame: Frame, bins: int = 100) -> pd.DataFrame:
    """One frame's profile in a form that adds up over runs: always along a longest side, with the
    motion towards larger positions, and the densest band in the middle."""
    longest, nematic = np.isclose(frame.box, max(frame.box)), nematic_excess(frame) > 0
    guide = director(frame) if nematic else frame.headings.mean(axis=0)
    axis = np.argmax(np.where(longest, (-1 if nematic else 1) * np.abs(guide), -np.inf))
    periodic = frame.periodic[axis]
    wave = np.eye(frame.dim)[axis] / frame.box[axis] * (-1 if periodic and guide[axis] < 0 else 1)
    along = frame.headings @ _unit(guide)
    local = (frame.dim * along**2 - 1) / (frame.dim - 1) if nematic else along
    moving = 1.0 - frame.resting
    sums = np.array([slices(frame, wave, bins, w) for w in (None, local * moving, moving)])
    if periodic:  # the highest point, once ripples shorter than a fifth of a band are gone
        waves = np.fft.rfft(sums[0] - sums[0].mean())
        waves[5 * np.argmax(np.abs(waves)) + 1 :] = 0
        sums = np.roll(sums, bins // 2 - np.argmax(np.fft.irfft(waves, bins)), axis=1)
    position = pd.Index((np.arange(bins) + 0.5) / bins * max(frame.box), name="position")
    with np.errstate(invalid="ignore"):
        columns = {"density": sums[0] * bins / math.prod(frame.box), "order": sums[1] / sums[2]}
    return pd.DataFrame(columns, position)
