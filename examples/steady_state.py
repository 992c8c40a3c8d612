"""What is the order near the transition, once the flock has forgotten how it began?"""

import hovm


def main(n: int = 400, steps: int = 62_500, realizations: int = 16) -> None:
    result = hovm.steady(
        n=n, eta=[1.3, 1.9, 2.0, 2.2], tolerance=0.02, precision="fixed",
        max_steps=max(steps, 4000), realizations=realizations, out="results-steady",
    )  # fmt: skip
    print(result.summary[["eta", "status", "relaxation_time", "order", "order_low", "order_high"]])
    hovm.plot.save(result.plot(), "steady.png", dpi=110)


if __name__ == "__main__":
    main()
