"""How many particles run against the flock?"""

import hovm


def contrarians(frame: hovm.Frame) -> float:
    return (frame.headings @ frame.headings.mean(axis=0) < 0).mean()


def main(n: int = 300, steps: int = 5000, realizations: int = 8) -> None:
    result = hovm.sweep(
        n=n, eta="0.6:1.8:0.2", alpha=[0, 1], observables=[contrarians], precision="fixed",
        t_eq=steps, t_sample=steps, realizations=realizations,
    )  # fmt: skip
    print(result.summary[["alpha", "eta", "contrarians", "contrarians_err"]])
    hovm.plot.save(hovm.plot.curves(result, "contrarians"), "contrarians.png")


if __name__ == "__main__":
    main()
