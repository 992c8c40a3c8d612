"""How fast does order grow, once the noise is suddenly turned down?"""

import hovm


def main(n: int = 1000, steps: int = 400, realizations: int = 64) -> None:
    result = hovm.evolve(
        n=[n // 4, n], density=4, alpha=1, speed=0.5, eta=6, precision="fixed",
        t_eq=50, at={0: {"eta": 1}}, steps=steps, every="log", realizations=realizations,
    )  # fmt: skip
    print(result.summary[["n", "steps", "order", "order_low", "order_high"]])
    hovm.plot.save(hovm.plot.evolution(result, log="xy"), "quench.png", dpi=110)


if __name__ == "__main__":
    main()
