"""How often `analysis.wells` finds a second well, where there is none and where there is one.

Each run is a correlated series with a chosen distribution of v_a, about six tau long, as a window
of the paper's protocol is near the transition. Runs are pooled into groups as a study's are.
In brackets: a t-test at the same level that is told where the dent and the second well lie.

    python benchmarks/wells.py [trials]
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr
from scipy.stats import ttest_1samp

from hovm import analysis

BINS, GROUPS, SAMPLES, MEMORY, STEPS_PER_SAMPLE = 200, 32, 100, 0.94, 50
V = (np.arange(BINS) + 0.5) / BINS


def bump(centre: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((V - centre) / width) ** 2)


def shoulder(barrier: float) -> np.ndarray:
    """A peak at small v_a beside a plateau, with a dent of this height in F."""
    plateau = np.clip((0.65 - V) / 0.1, 0, 1) * np.exp(-barrier * bump(0.28, 0.08))
    return plateau * np.minimum(V / 0.05, 1) + 1.5 * bump(0.06, 0.03)


SHAPES = {
    "one well, Gaussian": bump(0.5, 0.12),
    "one well, flat": np.where(abs(V - 0.5) < 0.3, 1.0, 0),
    "one well, with a plateau": shoulder(0),
    "one well, with a rare flat tail": bump(0.06, 0.03) + 0.003 * (V < 0.6),
    **{f"two wells, barrier {height}": shoulder(height) for height in (0.1, 0.2, 0.4)},
}


def histograms(density: np.ndarray, runs: int, rng: np.random.Generator) -> pd.DataFrame:
    noise = rng.standard_normal((runs, SAMPLES))
    noise[:, 1:] *= np.sqrt(1 - MEMORY**2)
    shares = ndtr(lfilter([1], [1, -MEMORY], noise))
    bins = np.minimum(np.searchsorted(np.cumsum(density) / density.sum(), shares), BINS - 1)
    counts = np.zeros((min(runs, GROUPS), BINS))
    np.add.at(counts, (np.arange(runs)[:, None] % GROUPS, bins), STEPS_PER_SAMPLE)
    return pd.DataFrame({"histogram": list(counts)})


def informed_test(table: pd.DataFrame) -> bool:
    counts = np.stack(table["histogram"])
    rises = counts[:, abs(V - 0.5) < 0.05].mean(axis=1) - counts[:, abs(V - 0.28) < 0.05].mean(1)
    return ttest_1samp(rises, 0, alternative="greater").pvalue <= 0.01


def main(trials: int = 400) -> None:
    rng, counts = np.random.default_rng(0), (4, 12, 128, 1000)
    print(f"| F | {' | '.join(f'{runs} runs' for runs in counts)} |\n" + "| --- " * 5 + "|")
    for name, density in SHAPES.items():
        cells = []
        for runs in counts:
            tables = [histograms(density, runs, rng) for _ in range(trials)]
            cell = f"{100 * np.mean([analysis.wells(t)['wells'][0] == 2 for t in tables]):.1f}"
            if name.startswith("two"):
                cell += f" ({100 * np.mean([informed_test(t) for t in tables]):.0f})"
            cells.append(cell)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
