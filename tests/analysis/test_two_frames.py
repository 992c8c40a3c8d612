"""The observables of two frames, against literal NumPy and the closed forms of free particles."""

import weakref

import numpy as np
import pytest
from scipy import stats

import hovm
from hovm.analysis.built_in import BUILT_IN_OBSERVABLES, OF_TWO_FRAMES
from hovm.analysis.structure import _two_frames

msd = BUILT_IN_OBSERVABLES["msd"]
heading_correlation = BUILT_IN_OBSERVABLES["heading_correlation"]
neighbour_retention = BUILT_IN_OBSERVABLES["neighbour_retention"]


def separations(first, second, frame):
    direct = first - second
    return direct - frame.periodic * np.round(direct / frame.box) * frame.box


def are_neighbours(frame):
    between = separations(frame.positions[:, None], frame.positions, frame)
    return np.triu(np.linalg.norm(between, axis=-1) < frame.radius, k=1)


@pytest.mark.parametrize(
    "variant",
    [
        {"box": (9, 4)},
        {"box": (6, 1.5), "walls": "y"},
        {"box": 5, "walls": "xy", "radius": 1.7},
        {"box": 4, "dim": 3},
        {"box": (5, 3, 1.5), "dim": 3, "walls": "x"},
        {"box": 5, "alignment": "nematic", "species": "share=0.5/share=0.5"},
    ],
    ids=str,
)
def test_each_is_its_literal_definition(variant):
    sim = hovm.Simulation(n=300, eta=2, speed=0.3, seed=1, **variant)
    origin, *later = sim.frames(30)
    travelled = np.zeros_like(origin.positions)
    previous = origin
    for frame in later:
        travelled += separations(frame.positions, previous.positions, frame)
        previous = frame
    assert msd(frame, origin) == pytest.approx(np.mean(np.linalg.norm(travelled, axis=1) ** 2))
    cosines = [now @ then for now, then in zip(frame.headings, origin.headings, strict=True)]
    assert heading_correlation(frame, origin) == pytest.approx(np.mean(cosines))
    kept = are_neighbours(frame)[are_neighbours(origin)].mean()
    assert 0 < neighbour_retention(frame, origin) == kept < 1
    at_origin = [f(origin, origin) for f in (msd, heading_correlation, neighbour_retention)]
    assert at_origin == pytest.approx([0, 1, 1])


@pytest.mark.parametrize(("dim", "c"), [(2, np.sin(0.75) / 0.75), (3, (1 + np.cos(0.75)) / 2)])
def test_free_particles_follow_the_closed_forms(dim, c):
    """c is the mean cosine of one step's turn, at eta = 1.5."""
    times = np.arange(1, 21)
    correlations = []
    displacements = []
    for seed in range(12):
        sim = hovm.Simulation(
            n=300, dim=dim, box=3, radius=1e-4, alpha=1, eta=1.5, speed=0.5, seed=seed
        )
        origin, *later = sim.frames(21)
        correlations.append([heading_correlation(frame, origin) for frame in later])
        displacements.append([msd(frame, origin) for frame in later])
    exact_msd = [0.25 * (t + 2 * sum((t - k) * c**k for k in range(1, t))) for t in times]
    for measured, exact in ((correlations, c**times), (displacements, exact_msd)):
        gaps = np.abs(np.mean(measured, axis=0) - exact)
        assert np.all(gaps < 4 * stats.sem(measured) + 1e-6)


def test_particles_exactly_a_radius_apart_are_no_pair():
    frame = hovm.Frame([[1, 1], [2, 1]], [0, 0], box=8)
    assert neighbour_retention(frame, frame) is None


def test_an_origins_pairs_are_found_once_and_do_not_keep_it_alive(monkeypatch):
    origin, frame = hovm.Simulation(n=100, eta=1).frames(2)
    first = neighbour_retention(frame, origin)
    monkeypatch.delattr(_two_frames, "KDTree")
    assert neighbour_retention(frame, origin) == first
    reference = weakref.ref(origin)
    del origin
    assert reference() is None


@pytest.mark.parametrize("name", sorted(OF_TWO_FRAMES))
def test_frames_of_other_particles_are_refused(name):
    origin = hovm.Frame([[1, 1], [2, 1]], [0, 0], box=8)
    swapped = hovm.Frame([[2, 1], [1, 1]], [0, 0], box=8, ids=[1, 0])
    with pytest.raises(ValueError, match="same particles"):
        BUILT_IN_OBSERVABLES[name](swapped, origin)


def test_msd_needs_unwrapped_positions():
    frame = hovm.Frame([[1, 1]], [0], box=8)
    with pytest.raises(ValueError, match="unwrapped"):
        msd(frame, frame)
