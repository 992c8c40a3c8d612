"""Compares mixed with double precision across the transition, on independent seeds."""

import numpy as np

import hovm

QUANTITIES = ("order", "chi", "binder")


def main() -> None:
    etas = [1.4, 1.5, 1.55, 1.57, 1.59, 1.61, 1.63, 1.8]
    double, mixed = (
        hovm.sweep(eta=etas, realizations=48, precision=precision, seed=seed, progress=True).summary
        for seed, precision in enumerate(("double", "mixed"))
    )
    print("| η | " + " | ".join(f"{q}: double, mixed" for q in QUANTITIES) + " |")
    print("| --- " * 4 + "|")
    for row, eta in enumerate(etas):
        cells = (
            ", ".join(f"{t[q][row]:.4g} ± {t[f'{q}_err'][row]:.2g}" for t in (double, mixed))
            for q in QUANTITIES
        )
        print(f"| {eta} | " + " | ".join(cells) + " |")
    for q in QUANTITIES:
        z = (double[q] - mixed[q]) / np.hypot(double[f"{q}_err"], mixed[f"{q}_err"])
        print(f"{q}: mean square difference {np.mean(z**2):.2f} σ², largest {z.abs().max():.1f} σ")


if __name__ == "__main__":
    main()
