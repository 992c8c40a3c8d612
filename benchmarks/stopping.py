"""Holds `steady` against long plain runs, and shows both outcomes at the paper's size."""

import numpy as np

import hovm
from hovm._text import with_error

SMALL = {"n": 100, "eta": [1.3, 1.4, 1.5], "precision": "fixed"}
SEEDS = range(1, 9)


def against_plain_runs() -> None:
    plain = hovm.sweep(t_eq=200_000, t_sample=2_000_000, realizations=8, **SMALL).summary
    tables = [hovm.steady(tolerance=0.02, seed=seed, **SMALL).summary for seed in SEEDS]
    print(
        "| η | plain runs | mean of steady | within 2 errors | median steps |\n"
        + "| --- " * 5
        + "|"
    )
    for k, truth in plain.iterrows():
        order, error, steps = np.transpose(
            [t.loc[k, ["order", "order_err", "steps"]] for t in tables]
        ).astype(float)
        within = np.sum(np.abs(order - truth["order"]) < 2 * np.hypot(error, truth["order_err"]))
        mean = with_error(order.mean(), order.std(ddof=1) / np.sqrt(len(SEEDS)))
        print(
            f"| {truth['eta']:g} | {with_error(truth['order'], truth['order_err'])} | {mean} "
            f"| {within} of {len(SEEDS)} | {np.median(steps):,.0f} |"
        )


def both_outcomes() -> None:
    shared = {"precision": "fixed", "max_steps": 500_000, "out": "results-stopping"}
    hovm.steady(n=360, eta=1.2, **shared)
    result = hovm.steady(n=1000, eta=[1, 1.5, 1.59, 2.2], tolerance=0.02, **shared)
    columns = ["n", "eta", "status", "steps", "relaxation_time", "order", "order_err"]
    print(result.summary[[*columns, "order_random", "order_ordered"]].to_string())


if __name__ == "__main__":
    both_outcomes()
    against_plain_runs()
