"""Holds the errors of sweeps and their analyses against the scatter between seeds.

Each measurement is repeated with independent seeds. A ratio of 1 is an honest error, and one
below 1 is overconfident.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

import hovm
from hovm import analysis
from hovm.analysis.transitions import EXPONENTS

Found = Iterator[tuple[str, str, float, float]]  # where from, the quantity, its value and error
PAIRWISE: dict[str, Any] = {"alpha": 1, "precision": "fixed", "threads": 1}
TRIADIC: dict[str, Any] = PAIRWISE | {"alpha": 0}


def read(source: str, row: Mapping[str, Any], *names: str) -> Found:
    for name in names:
        yield source, name, row[name], row[f"{name}_err"]


def sweeps(seed: int) -> Found:
    point = {"n": 100, "eta": 4.2, "t_eq": 500, "seed": seed, "observables": ["nematic"]}
    result = hovm.sweep(
        t_sample=1000, realizations=8, start=["random", "ordered"], **point, **PAIRWISE
    )
    yield from read(
        "sweep, 8 runs", result.summary.iloc[0], "order", "chi", "binder", "drift", "nematic"
    )
    yield from read("compare_starts", analysis.compare_starts(result).iloc[0], "difference")
    energy = analysis.free_energy(result).query("abs(order - 0.3025) < 1e-6").iloc[0]
    yield from read("free_energy, at 0.3", energy, "probability", "free_energy")
    row = hovm.sweep(t_sample=8000, realizations=1, **point, **PAIRWISE).summary.iloc[0]
    yield from read("sweep, 1 run", row, "order", "chi", "binder", "drift", "nematic")
    species = {"species": "share=0.5/share=0.5,eta=5", "precision": "double"}
    row = hovm.sweep(t_sample=1000, realizations=4, **point, **PAIRWISE | species).summary.iloc[0]
    yield from read("sweep, 4 runs", row, "order_0")


def times(seed: int) -> Found:
    point = {"n": 50, "eta": 5.2, "seed": seed, **PAIRWISE}
    for runs in (2, 8):
        row = hovm.autocorr(t_eq=100, t_sample=3000, realizations=runs, **point).summary.iloc[0]
        yield from read(f"autocorr, {runs} runs", row, "tau")
    found = analysis.autocorrelation_time(hovm.Simulation(**point).run(6000)[["px", "py"]])
    yield "autocorrelation_time", "tau", found.tau, found.error


def sizes(seed: int) -> Found:
    result = hovm.sweep(
        n=[64, 128, 256], density=4, speed=0.5, eta="2.4:4.8:0.2", start="ordered", t_eq=200,
        t_sample=1000, realizations=6, seed=seed, **PAIRWISE,
    )  # fmt: skip
    yield from read("peaks", analysis.peaks(result).iloc[-1], "eta_c", "chi_max")
    yield from read("finite_size_scaling", analysis.finite_size_scaling(result).iloc[0], "beta")
    yield from read("critical_exponents", analysis.critical_exponents(result).iloc[0], *EXPONENTS)


def dips(seed: int) -> Found:
    result = hovm.sweep(
        n=[100, 200], eta="1.1:1.9:0.08", t_eq=500, t_sample=500, realizations=24, seed=seed,
        **TRIADIC,
    )  # fmt: skip
    yield from read(
        "peaks, triadic",
        analysis.peaks(result).iloc[-1],
        "eta_c",
        "chi_max",
        "eta_binder",
        "binder_min",
    )
    yield from read(
        "finite_size_scaling, triadic", analysis.finite_size_scaling(result).iloc[0], "binder_slope"
    )


def barriers(seed: int) -> Found:
    """No flock of this size has two wells, so these runs hop between two planted ones."""
    rng = np.random.default_rng(seed)
    wells = np.repeat(rng.choice([0.3, 0.7], (16, 20)), 100, axis=1)
    runs = wells + 0.08 * rng.standard_normal(wells.shape)
    table = pd.DataFrame({"histogram": [np.histogram(run, 200, (0, 1))[0] for run in runs]})
    yield from read("wells, planted", analysis.wells(table).iloc[0], "barrier")


def loops(seed: int) -> Found:
    result = hovm.hysteresis(
        n=200, eta="3:6:0.3", start="ordered", t_eq=10, t_sample=40, realizations=8, seed=seed,
        **PAIRWISE,
    )  # fmt: skip
    yield from read("hysteresis", result.loop.iloc[0], "area", "width", "eta_up", "eta_down")


def searches(seed: int) -> Found:
    point = {"n": 100, "seed": seed, **PAIRWISE}
    found = hovm.locate(eta=(3, 6), t_eq=200, t_sample=1000, tolerance=0.03, **point)
    yield "locate", "eta_c", found.eta_c, found.eta_c_err
    result = hovm.steady(eta=4.2, realizations=8, observables=["nematic", "neighbours"], **point)
    names = ("order", "chi", "binder", "nematic", "neighbours", "order_random")
    yield from read("steady", result.summary.iloc[0], *names)
    yield from read("steady, approach", result.approach.iloc[3], "order")


def fluctuations(seed: int) -> Found:
    runs = []
    for k in range(4):
        flock = {"box": 32, "density": 2, "speed": 0.5, "eta": 1.26, "start": "ordered"}
        sim = hovm.Simulation(seed=4 * seed + k, **flock, **PAIRWISE)
        sim.advance(1000)
        runs.append(list(sim.frames(40, every=20)))
    every = [frame for run in runs for frame in run]
    for name, frames in (("1 frame", runs[0][:1]), ("1 run", runs[0]), ("4 runs", every)):
        found = analysis.number_fluctuations(frames)
        yield f"number_fluctuations, {name}", "exponent", found.exponent, found.exponent_err


MEASUREMENTS: dict[str, Callable[[int], Found]] = {
    f.__name__: f for f in (sweeps, times, sizes, dips, barriers, loops, searches, fluctuations)
}


def measure(name: str, seed: int) -> list[tuple[str, str, float, float]]:
    warnings.simplefilter("ignore")
    return list(MEASUREMENTS[name](seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=24)
    parser.add_argument("--only", nargs="+", choices=MEASUREMENTS, default=list(MEASUREMENTS))
    options = parser.parse_args()
    print(
        "| from | quantity | scatter | stated error | ratio | within 2 errors |\n"
        + "| --- " * 6
        + "|"
    )
    with ProcessPoolExecutor() as pool:
        for name in options.only:
            found = pool.map(measure, [name] * options.seeds, range(options.seeds))
            table = pd.DataFrame(
                [row for rows in found for row in rows],
                columns=["source", "name", "value", "error"],
            )
            for (source, quantity), rows in table.dropna().groupby(["source", "name"], sort=False):
                scatter, stated = rows["value"].std(), np.sqrt(np.mean(rows["error"] ** 2))
                within = ((rows["value"] - rows["value"].mean()).abs() < 2 * rows["error"]).sum()
                print(
                    f"| `{source}` | `{quantity}` | {scatter:.2g} | {stated:.2g} "
                    f"| {stated / scatter:.2f} | {within} of {len(rows)} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
