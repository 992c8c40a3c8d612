"""Sets large pairwise flocks beside published values, in about ten minutes of one core."""

import numpy as np

import hovm
from hovm._support import with_error

VICSEK = {"alpha": 1, "start": "ordered", "precision": "fixed"}


def limit_of_the_order() -> None:
    rows = hovm.sweep(
        **VICSEK, box=[32, 45, 64, 90, 128], density=2, speed=0.5, eta=0.4 * np.pi, t_eq=3000,
        t_sample=8000, realizations=6,
    ).summary  # fmt: skip
    for row in rows.iloc:
        print(f"L = {row['lx']:g}: order {with_error(row['order'], row['order_err'])}")
    for power in (0.5, 0.64, 0.8):
        x, weights = rows["lx"] ** -power, 1 / rows["order_err"]
        line, covariance = np.polyfit(x, rows["order"], 1, w=weights, cov="unscaled")
        misfit = np.sum(((np.polyval(line, x) - rows["order"]) * weights) ** 2)
        limit = with_error(line[1], covariance[1, 1] ** 0.5)
        print(f"as L^-{power}: limit {limit}, chi squared {misfit:.1f} on 3 degrees of freedom")


def fluctuation_exponent() -> None:
    frames = []
    for seed in range(4):
        sim = hovm.Simulation(
            **VICSEK, box=256, density=2, speed=1, noise="vectorial", eta=0.5, seed=seed
        )
        sim.advance(2500)
        frames += sim.frames(15, every=100)
    for fit in ((10, 100), (100, 1000), (1000, 10_000), (10, 10_000)):
        found = hovm.analysis.number_fluctuations(frames, fit)
        print(f"counts {fit}: exponent {with_error(found.exponent, found.exponent_err)}")


def gas_and_bands() -> None:
    rows = hovm.sweep(
        **VICSEK, box=[(160, 32), (320, 32), (640, 32)], density=[1.5, 2], speed=0.5, eta=2.7,
        t_eq=6000, t_sample=3000, realizations=4, observables=["coexistence"], observe_every=100,
    ).summary  # fmt: skip
    for row in rows.sort_values(["density", "lx"]).iloc:
        gas, bands = (
            with_error(row[name], row[f"{name}_err"]) for name in ("gas_density", "bands")
        )
        print(f"| {row['density']:g} | {row['lx']:g} | {gas} | {bands} |")


if __name__ == "__main__":
    limit_of_the_order()
    fluctuation_exponent()
    gas_and_bands()
