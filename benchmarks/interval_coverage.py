"""How often the intervals of a small study hold the value that very many runs give."""

import argparse

import numpy as np
import pandas as pd

import hovm
from hovm.analysis.series import pool_moments

N, STUDIES = 200, 400
NAMES = ("order", "chi", "binder")


def coverage(moments: np.ndarray, runs: int) -> list[str]:
    """Studies are drawn from the pool with replacement, so its own values are the truth."""
    rng, truth = np.random.default_rng(runs), pool_moments(moments, N)
    rows = pd.DataFrame([pool_moments(rng.choice(moments, runs), N) for _ in range(STUDIES)])
    cells = []
    for name in NAMES:
        by_errors = (rows[name] - truth[name]).abs() < 2 * rows[f"{name}_err"]
        holds = rows[f"{name}_low"].le(truth[name]) & rows[f"{name}_high"].ge(truth[name])
        cells.append(f"{100 * holds.mean():.0f} ({100 * by_errors.mean():.0f})")
    return [*cells, f"{100 * (rows['runs_needed'] > 0).mean():.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", default="results-coverage")
    result = hovm.sweep(
        eta=[1.3, 1.45, 1.6, 2.2], n=N, t_eq=2000, t_sample=1000, realizations=4000,
        precision="fixed", out=parser.parse_args().out,
    )  # fmt: skip
    print("| η | runs | order | χ | G | flagged |\n" + "| --- " * 6 + "|")
    for eta, runs in result.runs.groupby("eta"):
        for count in (16, 64, 256):
            cells = coverage(runs[["order", "order2", "order4"]].to_numpy(), count)
            print(f"| {eta:g} | {count} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
