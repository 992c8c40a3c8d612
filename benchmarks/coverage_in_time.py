"""How often the intervals of `evolve` hold the truth, for made-up runs whose law is known."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from hovm.analysis.stats import difference_of_means, order_over_runs, passage_statistics

RUNS = (4, 16, 100)
STUDIES_OF_ORDER = 4000
STUDIES_OF_PASSAGES = 1000

# The order follows a beta law, or one of two: each is (its share, a, b).
ORDERS = {
    "bell-shaped": [(1, 50, 50)],
    "disordered": [(1, 3, 50)],
    "ordered, with a long tail": [(1, 20, 1)],
    "two equal peaks": [(0.5, 3, 30), (0.5, 40, 10)],
    "two peaks, one of 10%": [(0.1, 3, 30), (0.9, 40, 10)],
}

# Each law of the passage time, with the steps between checks and the last step.
PASSAGES = {
    "geometric": (stats.expon(scale=100), 1, 1000),
    "geometric, checked rarely": (stats.expon(scale=100), 50, 1000),
    "geometric, 61% censored": (stats.expon(scale=100), 1, 50),
    "Weibull, shape 0.5": (stats.weibull_min(0.5, scale=100), 1, 1000),
    "Weibull, shape 1.5": (stats.weibull_min(1.5, scale=100), 1, 1000),
    "delayed by 30 steps": (stats.expon(30, 100), 1, 1000),
}
TRUE_RATE = 0.01
SURVIVAL_AT = 50


def percent(outcomes: list[bool] | np.ndarray) -> str:
    if len(outcomes) == 0:
        return "–"
    return f"{100 * np.mean(outcomes):.0f}"


def draw_orders(peaks: list, runs: int, rng: np.random.Generator) -> np.ndarray:
    shares, a, b = np.transpose(peaks)
    peak = rng.choice(len(peaks), (runs, STUDIES_OF_ORDER), p=shares)
    return rng.beta(a[peak], b[peak])


def moment(peaks: list, power: int) -> float:
    return sum(share * stats.beta(a, b).moment(power) for share, a, b in peaks)


def coverage_of_order(peaks: list, runs: int) -> list[str]:
    """Of the order, chi, G, and the difference from a bell-shaped order of 0.5."""
    rng = np.random.default_rng(runs)
    v, v2, v4 = (moment(peaks, power) for power in (1, 2, 4))
    truth = {"order": v, "chi": v2 - v**2, "binder": 1 - v4 / (3 * v2**2), "difference": v - 0.5}
    orders = draw_orders(peaks, runs, rng)
    found = order_over_runs(orders, n=1)
    others = draw_orders(ORDERS["bell-shaped"], runs, rng)
    found["difference"] = difference_of_means(others, orders, paired=False)
    return [
        percent((found[name].low <= value) & (value <= found[name].high))
        for name, value in truth.items()
    ]


def coverage_of_passages(setting: tuple, runs: int) -> list[str]:
    """Of the survival and the median, how often there is a rate, and the coverage of that."""
    law, every, last = setting
    rng = np.random.default_rng(runs)
    checks = np.arange(0, last + 1, every)
    studies = []
    for times in law.rvs((STUDIES_OF_PASSAGES, runs), random_state=rng):
        steps = np.ceil(times / every) * every
        studies.append(
            passage_statistics(np.minimum(steps, last), steps <= last, [SURVIVAL_AT], checks)
        )
    survival = law.sf(SURVIVAL_AT)
    median = np.ceil(law.median())
    with_rate = [study for study in studies if np.isfinite(study.rate)]
    is_exponential = law.dist.name == "expon" and law.support()[0] == 0
    to_cover = with_rate if is_exponential else []
    return [
        percent([study.survival_low[0] <= survival <= study.survival_high[0] for study in studies]),
        percent([study.median_low <= median <= study.median_high for study in studies]),
        percent([np.isfinite(study.rate) for study in studies]),
        percent([study.rate_low <= TRUE_RATE <= study.rate_high for study in to_cover]),
    ]


def print_table(header: list[str], laws: dict, coverage: Callable) -> None:
    """A row for each law. Each cell has a percentage for each number of runs."""
    print(f"| {' | '.join(header)} |")
    print("| --- " * len(header) + "|")
    for name, law in laws.items():
        by_runs = [coverage(law, runs) for runs in RUNS]
        cells = [", ".join(percentages) for percentages in zip(*by_runs, strict=True)]
        print(f"| {name} | {' | '.join(cells)} |")
    print()


def main() -> None:
    print_table(["the order's law", "order", "χ", "G", "difference"], ORDERS, coverage_of_order)
    header = ["the passage time's law", "survival", "median", "has a rate", "rate"]
    print_table(header, PASSAGES, coverage_of_passages)


if __name__ == "__main__":
    main()
