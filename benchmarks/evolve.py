"""Times evolve beside the bare steps of its runs, and measures its memory."""

import resource
import time
from typing import Any

import numpy as np

import hovm

MODEL: dict[str, Any] = {"n": 1000, "eta": 1.0, "start": "ordered", "precision": "fixed"}
STEPS = 10_000
RUNS = 8
ROUNDS = 15
CASES: dict[str, dict[str, Any]] = {
    "100 times": {"every": STEPS // 100},
    "until, checked at every step": {"until": "order < 0.05", "check_every": 1},
    "until, measured at every step": {"until": "order < 0.05", "every": 1},
}


def time_ratio(schedule: dict[str, Any]) -> float:
    """The same seeds take the same steps, since a flock's speed depends on how it clusters."""
    began = time.perf_counter()
    result = hovm.evolve(steps=STEPS, realizations=RUNS, threads=1, **MODEL, **schedule)
    study_seconds = time.perf_counter() - began
    seeds = result.runs["seed"]
    began = time.perf_counter()
    for seed in seeds:
        hovm.Simulation(seed=seed, threads=1, **MODEL).advance(STEPS)
    return study_seconds / (time.perf_counter() - began)


def peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main() -> None:
    for name, schedule in CASES.items():
        ratios = [time_ratio(schedule) for _ in range(ROUNDS)]
        low, median, high = np.percentile(ratios, [25, 50, 75])
        print(f"{name}: {median:.3f} ({low:.3f}–{high:.3f}) of the bare steps' time")
    for steps in (10**5, 10**7):
        hovm.evolve(n=2, eta=6, steps=steps, until="order < 1e-15", check_every=1, realizations=1)
        print(f"peak memory after {steps:,} steps: {peak_gigabytes():.3f} GB")
    result = hovm.evolve(n=2, eta=6, steps=1000, every=1, realizations=10_000)
    print(f"after 10,000 runs of {len(result.evolution):,} times: {peak_gigabytes():.3f} GB")


if __name__ == "__main__":
    main()
