"""What are the critical exponents of the pairwise transition at these sizes?"""

import matplotlib.pyplot as plt

import hovm


def main(n: int = 250, steps: int = 15_000, realizations: int = 8) -> None:
    result = hovm.sweep(
        n=[n, 2 * n, 4 * n, 8 * n], alpha=1, eta="3.4:5:0.1", start="ordered", precision="fixed",
        t_eq=steps, t_sample=steps, realizations=realizations, out="results-exponents",
    )  # fmt: skip
    found = hovm.analysis.critical_exponents(result).iloc[0]
    print(found["eta_c":].to_string())
    figure, panels = plt.subplots(1, 3, figsize=(11, 3.5), layout="constrained")
    hovm.plot.curves(result, "binder", panels[0])
    if not found["eta_c":].isna().any():
        hovm.plot.collapse(result, "order", panels[1])
        hovm.plot.collapse(result, "chi", panels[2])
    hovm.plot.save(figure, "collapse.png", dpi=110)


if __name__ == "__main__":
    main()
