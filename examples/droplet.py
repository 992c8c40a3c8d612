"""How large must a droplet that runs against a flock be, to turn the whole flock round?"""

import matplotlib.pyplot as plt
import numpy as np

import hovm


def overturned(frame: hovm.Frame) -> bool:
    return frame.headings[:, 0].mean() < -0.5  # the flock began along +x


def main(n: int = 400, steps: int = 100, realizations: int = 50) -> None:
    side = (n / 4) ** 0.5
    radii = np.round(side * np.linspace(0.25, 0.49, 7), 2).tolist()
    result = hovm.evolve(
        n=n, box=side, alpha=1, speed=0.5, eta=1, precision="fixed", steps=steps, every=5,
        start=[hovm.starts.droplet(radius=radius) for radius in radii],
        until=overturned, realizations=realizations,
    )  # fmt: skip
    summary = result.summary  # its rows go from the smallest droplet to the largest
    print(summary[["start", "reached", "reached_low", "reached_high"]])

    _, ax = plt.subplots(figsize=(4.8, 3.4), layout="constrained")
    ax.plot(radii, summary["reached"], "o-")
    ax.fill_between(radii, summary["reached_low"], summary["reached_high"], alpha=0.2)
    ax.axvline(
        side / np.sqrt(2 * np.pi), color="0.5", linestyle=":", label="it fills half of the box"
    )
    ax.set(xlabel="radius of the droplet", ylabel=f"share overturned in {steps} steps")
    ax.legend(frameon=False)
    hovm.plot.save(ax, "droplet.png", dpi=110)


if __name__ == "__main__":
    main()
