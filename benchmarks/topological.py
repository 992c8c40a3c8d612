"""Times steps with Voronoi and nearest neighbours beside libraries that only find the neighbours,
and checks known values. It needs shull and pykdtree."""

import os

os.environ["OMP_NUM_THREADS"] = "1"  # for pykdtree; hovm's timers name their threads

from collections.abc import Callable
from typing import Any

import numpy as np
import shull
from pykdtree.kdtree import KDTree
from scipy.spatial import Delaunay
from speed import compare
from timers import Timer, equilibrated, hovm_timer, stepping

import hovm
from hovm._support import with_error

FLOCK = {"alpha": 1, "density": 2, "speed": 0.5, "eta": 2, "start": "ordered"}
SEARCHES = {"Voronoi": {"voronoi": True}, "nearest=7": {"nearest": 7}}
N = 8192
ROUNDS = 15


def peer_timer(search: Callable[[np.ndarray], Any], state: hovm.Simulation) -> Timer:
    """The peers search an open plane, which is less work than a periodic box."""
    positions = state.positions
    return stepping(lambda steps: [search(positions) for _ in range(steps)], state.n)


def peers() -> None:
    state = equilibrated(200, n=N, voronoi=True, **FLOCK)
    timers = {
        "shull": peer_timer(shull.Delaunay, state),
        "SciPy": peer_timer(Delaunay, state),
        "Delaunay triads": hovm_timer(state, alpha=0, triads="triangles"),
        "a step": hovm_timer(state),
    }
    compare("Voronoi", timers, [(name, "a step") for name in list(timers)[:-1]], ROUNDS)
    state = equilibrated(200, n=N, nearest=7, **FLOCK)
    timers = {
        "pykdtree": peer_timer(lambda x: KDTree(x).query(x, k=8), state),
        "nearest=31": hovm_timer(state, nearest=31),
        "a step": hovm_timer(state),
    }
    compare("nearest=7", timers, [(name, "a step") for name in list(timers)[:-1]], ROUNDS)


def arrangements() -> dict[str, np.ndarray]:
    """Positions in the unit square."""
    rng = np.random.default_rng(0)
    uniform = rng.random((N, 2))
    bands = uniform.copy()
    in_bands = N * 4 // 5
    bands[:in_bands, 0] = rng.integers(2, size=in_bands) / 2 + rng.exponential(0.025, in_bands)
    centres = rng.random((10, 2))[rng.integers(10, size=N)]
    return {
        "two bands": bands % 1,
        "ten tight clusters": (centres + 0.001 * rng.normal(size=(N, 2))) % 1,
        "a square lattice": np.indices((90, 90)).reshape(2, -1).T / 90,
        "uniform": uniform,
    }


def uneven_flocks() -> None:
    for case, search in SEARCHES.items():
        timers = {}
        for name, positions in arrangements().items():
            keywords = {"box": 64, "alpha": 1, "speed": 0} | search
            state = hovm.Simulation.from_state(64 * positions, np.zeros(len(positions)), **keywords)
            timers[name] = hovm_timer(state)
        compare(case, timers, [(name, "uniform") for name in list(timers)[:-1]], ROUNDS)


def sizes_and_threads() -> None:
    for case, search in SEARCHES.items():
        large = equilibrated(20, n=10**6, **FLOCK, **search)
        timers = {
            "N = 10⁶": hovm_timer(large),
            "N = 10⁴": hovm_timer(equilibrated(20, n=10**4, **FLOCK, **search)),
            "2 threads": hovm_timer(large, threads=2),
        }
        compare(case, timers, [("N = 10⁶", "N = 10⁴"), ("N = 10⁶", "2 threads")], ROUNDS)


def known_values() -> None:
    result = hovm.sweep(
        voronoi=True, alpha=1, noise="vectorial", density=1, speed=0.5, box=32,
        eta=[0.6166, 0.635], start="ordered", t_eq=2000, t_sample=4000, realizations=8,
    )  # fmt: skip
    for eta, orders in result.runs.groupby("eta")["order"]:
        mean = with_error(orders.mean(), orders.sem())
        print(f"eta = {eta}: order {mean}; single runs {np.sort(orders).round(2).tolist()}")


if __name__ == "__main__":
    print("| case | A | time | B | time | A / B (quartiles) |\n" + "| --- " * 6 + "|")
    peers()
    uneven_flocks()
    sizes_and_threads()
    known_values()
