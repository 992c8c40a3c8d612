"""Sets `locate` beside uniform grids over the same range, by the scatter of eta_c over seeds."""

import numpy as np

import hovm

MODEL = {"n": 250, "t_eq": 1500, "t_sample": 1000, "precision": "mixed"}
LOW, HIGH, SEEDS = 0.5, 6.3, 16


def report(method: str, rows: list) -> None:
    runs, eta_c, error = np.array(rows).T
    print(
        f"| {method} | {runs.mean():.0f} | {eta_c.mean():.3f} | {eta_c.std(ddof=1):.4f} "
        f"| {np.sqrt(np.mean(error**2)):.4f} |",
        flush=True,
    )


def main() -> None:
    print("| method | runs | mean η_c | its scatter | stated error |\n" + "| --- " * 5 + "|")
    found = [hovm.locate(eta=(LOW, HIGH), seed=seed, **MODEL) for seed in range(SEEDS)]
    report("locate", [(r.finished_runs, r.eta_c, r.eta_c_err) for r in found])
    budget = 4 * np.mean([result.finished_runs for result in found])
    for points in (59, 117):
        grid = {
            "eta": np.linspace(LOW, HIGH, points),
            "realizations": int(np.ceil(budget / points)),
        }
        rows = []
        for seed in range(SEEDS):
            result = hovm.sweep(seed=seed, **grid, **MODEL)
            peak = hovm.analysis.peaks(result.summary).iloc[0]
            rows.append((result.finished_runs, peak["eta_c"], peak["eta_c_err"]))
        report(f"grid, step {(HIGH - LOW) / (points - 1):.2f}", rows)


if __name__ == "__main__":
    main()
