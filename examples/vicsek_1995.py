"""How does order fall with noise at density 4, as in Vicsek and others' figure of 1995?"""

import hovm


def main(n: int = 4000, steps: int = 3000, realizations: int = 4) -> None:
    result = hovm.sweep(
        n=[size for size in (40, 100, 400, 4000, 10_000) if size <= n], density=4, alpha=1,
        move="old", eta="0.25:5:0.25", start="ordered", precision="fixed",
        t_eq=steps, t_sample=steps, realizations=realizations,
    )  # fmt: skip
    hovm.plot.save(hovm.plot.curves(result), "vicsek-1995.png")


if __name__ == "__main__":
    main()
