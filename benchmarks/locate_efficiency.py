"""Sets `locate` beside a uniform grid over the same range, by the scatter of eta_c over seeds."""

import numpy as np

import hovm

MODEL = {"n": 200, "t_eq": 1000, "t_sample": 1000, "precision": "mixed"}
LOW, HIGH, SEEDS = 0.5, 6.3, 12


def report(method: str, rows: list) -> None:
    runs, eta_c, error = np.array(rows).T
    print(
        f"| {method} | {runs.mean():.0f} | {eta_c.mean():.3f} | {eta_c.std(ddof=1):.4f} "
        f"| {np.sqrt(np.mean(error**2)):.4f} |",
        flush=True,
    )


def main() -> None:
    print("| method | runs | mean η_c | its scatter | stated error |\n" + "| --- " * 5 + "|")
    found = [
        hovm.locate(eta=(LOW, HIGH), tolerance=0.025, seed=seed, **MODEL) for seed in range(SEEDS)
    ]
    report("locate", [(r.finished_runs, r.eta_c, r.eta_c_err) for r in found])
    budget = 4 * np.mean([result.finished_runs for result in found])
    eta = np.linspace(LOW, HIGH, 117)  # steps of 0.05 just resolve the peak
    rows = []
    for seed in range(SEEDS):
        result = hovm.sweep(eta=eta, realizations=np.ceil(budget / len(eta)), seed=seed, **MODEL)
        peak = hovm.analysis.peaks(result.summary).iloc[0]
        rows.append((result.finished_runs, peak["eta_c"], peak["eta_c_err"]))
    report("uniform grid", rows)


if __name__ == "__main__":
    main()
