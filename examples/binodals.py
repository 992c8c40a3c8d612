"""Between which densities does Vicsek's flock split into bands and gas?"""

import hovm


def main(n: int = 16_384, steps: int = 5000, realizations: int = 3) -> None:
    width = (n / 16) ** 0.5  # n is the number of particles at density 2
    result = hovm.sweep(
        box=(8 * width, width), density=[1, 1.5, 2, 3], eta=[2.3, 2.5, 2.7, 2.9], alpha=1,
        speed=0.5, start="ordered", precision="fixed", t_eq=steps, t_sample=steps // 2,
        realizations=realizations, observables=["coexistence", "one_phase"], observe_every=100,
        out="results-binodals",
    )  # fmt: skip
    hovm.plot.save(hovm.plot.binodals(result), "binodals.png", dpi=110)
    shown = ["eta", "density", "two_phases", "one_phase", "gas_density", "liquid_density", "bands"]
    print(result.summary[shown].sort_values(["eta", "density"]).round(2).to_string(index=False))


if __name__ == "__main__":
    main()
