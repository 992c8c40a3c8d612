"""Times a step with Voronoi neighbours beside SciPy's triangulation, and checks known values."""

import numpy as np
from scipy.spatial import Delaunay
from speed import compare
from timers import equilibrated, hovm_timer, seconds

import hovm
from hovm._support import with_error

MODEL = {"voronoi": True, "alpha": 1, "noise": "vectorial", "density": 1, "speed": 0.5}


def speed() -> None:
    print("| case | A | time | B | time | A / B (quartiles) |\n" + "| --- " * 6 + "|")
    for case, own in {
        "ordered": {"eta": 0.5, "start": "ordered"},
        "disordered": {"eta": 1},
    }.items():
        state = equilibrated(200, n=10_000, **MODEL, **own)
        timers = {
            "SciPy": lambda x=state.positions: seconds(lambda: Delaunay(x)) / len(x) * 1e9,
            "a step": hovm_timer(state),
        }
        compare(f"N = 10⁴, {case}", timers, [tuple(timers)], 11)
    large = equilibrated(2, n=10**6, eta=1, **MODEL)
    timers = {"N = 10⁶": hovm_timer(large), "N = 10⁴": hovm_timer(state)}
    timers["2 threads"] = hovm_timer(large, threads=2)
    compare("one step", timers, [("N = 10⁶", "N = 10⁴"), ("N = 10⁶", "2 threads")], 3)


def known_values() -> None:
    result = hovm.sweep(
        **MODEL, box=32, eta=[0.6166, 0.635], start="ordered", t_eq=2000, t_sample=4000,
        realizations=8,
    )  # fmt: skip
    for eta, orders in result.runs.groupby("eta")["order"]:
        mean = with_error(orders.mean(), orders.sem())
        print(f"eta = {eta}: order {mean}; single runs {np.sort(orders).round(2).tolist()}")


if __name__ == "__main__":
    speed()
    known_values()
