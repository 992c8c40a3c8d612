"""Compares the fixed and mixed precisions with double, and looks for a preferred direction."""

import numpy as np
import pandas as pd

import hovm
from hovm._support import with_error

TRANSITIONS = {0: ([1.4, 1.55, 1.59, 1.63, 1.8], 48), 1: ([4, 4.5, 4.75, 5.2], 12)}
_TWO = {"species": "share=0.5/share=0.5,speed=0.2"}
# Each with noises from its ordered phase to its disordered one.
VARIANTS = {
    "walls": {"walls": "y", "eta": "1:5:1"},
    "chirality": {"chirality": 0.2, "eta": "1:5:1"},
    "species": _TWO | {"eta": "1:5:1"},
    "affinity": _TWO | {"affinity": "1,0.3/-0.3,1", "eta": "1:5:1"},
    "nematic": {"alignment": "nematic", "eta": "0.5:2.5:0.5"},
    "Langevin": {"dynamics": "langevin", "dt": 0.1, "speed": 2, "eta": "0.3:1.5:0.3"},
}
VARIANTS["all of them"] = {k: v for own in VARIANTS.values() for k, v in own.items()}
VARIANTS["all of them"]["eta"] = "0.2:1:0.2"
NAMES = ("order", "chi", "binder")


def summary(precision: str, seed: int) -> pd.DataFrame:
    return pd.concat(
        hovm.sweep(alpha=alpha, eta=etas, realizations=runs, precision=precision, seed=seed).summary
        for alpha, (etas, runs) in TRANSITIONS.items()
    )


def differences(first: pd.DataFrame, second: pd.DataFrame) -> np.ndarray:
    """In standard errors."""
    return np.array(
        [(first[k] - second[k]) / np.hypot(first[f"{k}_err"], second[f"{k}_err"]) for k in NAMES]
    )


def agreement() -> None:
    double, fixed, mixed = (summary(p, k) for k, p in enumerate(("double", "fixed", "mixed")))
    print("| α | η | " + " | ".join(f"{name}: double, fixed" for name in NAMES) + " |")
    print("| --- " * 5 + "|")
    for pair in zip(double.iloc, fixed.iloc, strict=True):
        cells = (", ".join(with_error(row[k], row[f"{k}_err"]) for row in pair) for k in NAMES)
        print(f"| {pair[0]['alpha']:g} | {pair[0]['eta']:g} | {' | '.join(cells)} |")
    for name, other in (("fixed", fixed), ("mixed", mixed)):
        z = differences(other, double)
        print(f"{name}: mean z² = {np.mean(z**2):.2f}, largest |z| = {np.abs(z).max():.1f}")


def variants() -> None:
    small = {"n": 128, "density": 2, "alpha": 0.7, "speed": 0.5, "t_eq": 1000, "t_sample": 2000}
    print("| variant | the order falls | mean square | largest |\n" + "| --- " * 4 + "|")
    for name, own in VARIANTS.items():
        double, fixed = (
            hovm.sweep(**small | own, realizations=24, precision=precision, seed=seed).summary
            for seed, precision in enumerate(("double", "fixed"))
        )
        z, order = differences(fixed, double), double["order"]
        fall = f"{order.iloc[0]:.2f} to {order.iloc[-1]:.2f}"
        print(f"| {name} | {fall} | {np.mean(z**2):.2f} | {np.abs(z).max():.1f} |", flush=True)


def directions(runs: int = 32, steps: int = 500_000) -> None:
    """Each flock's direction wanders round the circle; a pull would show in these harmonics."""
    means = []
    for seed, angle in enumerate(np.random.default_rng(0).uniform(0, 2 * np.pi, runs)):
        places = hovm.Simulation(n=100, seed=seed).positions
        sim = hovm.Simulation.from_state(
            places, np.full(100, angle), density=10, eta=0.1, precision="fixed", seed=seed
        )
        series = sim.run(steps)
        turns = np.arctan2(series["py"], series["px"]).to_numpy()
        means.append([np.cos(k * turns).mean() for k in (4, 8)])
    for k, values in zip((4, 8), np.transpose(means), strict=True):
        print(f"⟨cos {k}Θ⟩ = {with_error(values.mean(), values.std(ddof=1) / np.sqrt(runs))}")


if __name__ == "__main__":
    agreement()
    variants()
    directions()
