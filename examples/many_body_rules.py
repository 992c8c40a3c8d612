"""Does the order of the transition depend on which many-body torque aligns the flock?"""

import matplotlib.pyplot as plt

import hovm

# The weights make each torque pull a lone stray back into an aligned flock at the same rate.
RULES = {
    "pairwise": {(1,): 1},
    "symmetric three-body": {(1, 1): 0.5},
    "asymmetric three-body": {(2, -1): 1},
    "four-body": {(1, 1, -1): 1},
}


def main(n: int = 300, steps: int = 2000, realizations: int = 4) -> None:
    # Terms are torques only under Langevin dynamics.
    result = hovm.sweep(
        terms=list(RULES.values()), dynamics="langevin", dt=0.1, speed=0.3, n=n,
        eta="0.2:1.1:0.06", start=["random", "ordered"], t_eq=steps, t_sample=steps // 2,
        realizations=realizations, observables=["nematic"], out="results-rules",
    )  # fmt: skip
    names = {hovm.Simulation(terms=rule).parameters["terms"]: name for name, rule in RULES.items()}
    summary = result.summary.replace({"terms": names})
    figure = plt.figure(figsize=(9, 6.5), layout="constrained")
    for start, panels in zip(
        ("random", "ordered"), figure.subplots(2, 2, sharex=True, sharey=True), strict=True
    ):
        for quantity, ax in zip(("order", "nematic"), panels, strict=True):
            hovm.plot.curves(summary[summary["start"] == start], quantity, ax)
            ax.set_title(f"{start} start")
            ax.get_legend().set_visible((start, quantity) == ("random", "nematic"))
    hovm.plot.save(figure, "many-body-rules.png", dpi=110)
    print(
        summary.pivot(index="eta", columns=["terms", "start"], values="order").round(2).to_string()
    )


if __name__ == "__main__":
    main()
