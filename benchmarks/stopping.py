"""Holds `steady` against long plain runs, and shows both outcomes at the paper's size."""

import numpy as np

import hovm
from hovm._support import with_error

# Where the two starts can meet: at this size, triadic ones stay apart below about η = 1.9.
POINTS = [(0, 1.95), (0, 2.0), (1, 4.2), (1, 4.8)]
SEEDS = range(1, 9)


def against_plain_runs() -> None:
    print("| α | η | plain runs | mean of steady | within 2 errors | median steps |")
    print("| --- " * 6 + "|")
    for alpha, eta in POINTS:
        point = {"n": 100, "alpha": alpha, "eta": eta, "precision": "fixed"}
        truth = hovm.sweep(t_eq=200_000, t_sample=800_000, realizations=8, **point).summary.iloc[0]
        rows = [hovm.steady(tolerance=0.02, seed=seed, **point).summary.iloc[0] for seed in SEEDS]
        order, error, steps = np.array(
            [row[["order", "order_err", "steps"]] for row in rows], float
        ).T
        within = np.sum(np.abs(order - truth["order"]) < 2 * np.hypot(error, truth["order_err"]))
        mean = with_error(order.mean(), order.std(ddof=1) / np.sqrt(len(SEEDS)))
        print(
            f"| {alpha} | {eta:g} | {with_error(truth['order'], truth['order_err'])} | {mean} "
            f"| {within} of {len(SEEDS)} | {np.median(steps):,.0f} |"
        )


def both_outcomes() -> None:
    shared = {"precision": "fixed", "max_steps": 500_000, "out": "results-stopping"}
    hovm.steady(n=360, eta=1.2, **shared)
    result = hovm.steady(n=1000, eta=[1, 1.5, 1.59, 2.2], tolerance=0.02, **shared)
    columns = ["n", "eta", "status", "steps", "relaxation_time", "order", "order_err"]
    print(result.summary[[*columns, "order_random", "order_ordered", "failed_tests"]].to_string())


if __name__ == "__main__":
    both_outcomes()
    against_plain_runs()
