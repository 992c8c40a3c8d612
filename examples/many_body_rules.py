"""Does the order of the transition depend on which many-body rule aligns the flock?"""

import matplotlib.pyplot as plt

import hovm

RULES = {
    "the paper's": {(1, 1): 0.5, (1, -1): 0.5},
    "symmetric three-body": {(1, 1): 1},
    "asymmetric three-body": {(2, -1): 1},
    "four-body": {(1, 1, -1): 1},
}


def main(n: int = 500, steps: int = 6000, realizations: int = 4) -> None:
    result = hovm.sweep(
        terms=list(RULES.values()), eta="0.4:5:0.2", start=["random", "ordered"], n=n,
        t_eq=steps, t_sample=steps // 2, realizations=realizations, observables=["nematic"],
        out="results-rules",
    )  # fmt: skip
    names = {hovm.Simulation(terms=rule).parameters["terms"]: name for name, rule in RULES.items()}
    summary = result.summary.replace({"terms": names})
    figure = plt.figure(figsize=(12, 6.5), layout="constrained")
    for start, panels in zip(
        ("random", "ordered"), figure.subplots(2, 3, sharex=True), strict=True
    ):
        for quantity, ax in zip(("order", "nematic", "binder"), panels, strict=True):
            hovm.plot.curves(summary[summary["start"] == start], quantity, ax)
            ax.set_title(f"{start} start")
            ax.get_legend().set_visible(quantity == "nematic")
    hovm.plot.save(figure, "many-body-rules.png", dpi=110)
    print(hovm.analysis.peaks(summary)[["terms", "start", "eta_c", "eta_c_err", "binder_min"]])


if __name__ == "__main__":
    main()
