"""For how long does a lone particle go straight, before its path becomes a random walk?"""

import numpy as np

import hovm

SPEED = 0.5
NOISES = [0.5, 2]


def exact_msd(t: int, eta: float) -> float:
    """v0^2 [t + 2 sum_k (t - k) c^k], where c is the mean cosine of one step's turn."""
    c = np.sin(eta / 2) / (eta / 2)
    k = np.arange(1, t)
    return SPEED**2 * (t + 2 * np.sum((t - k) * c**k))


def main(n: int = 100, steps: int = 5000, realizations: int = 8) -> None:
    result = hovm.evolve(
        n=n, box=100, radius=1e-6, alpha=1, eta=NOISES, speed=SPEED,  # too short a radius to meet
        steps=steps, every="log", observables=["msd"], realizations=realizations,
    )  # fmt: skip
    ax = hovm.plot.evolution(result, "msd", log="xy")
    times = np.unique(result.evolution["step"])[1:]
    for eta in NOISES:
        (line,) = ax.plot(times, [exact_msd(t, eta) for t in times], "k:", zorder=3)
    line.set_label("closed form")
    ax.legend(frameon=False)
    hovm.plot.save(ax, "ballistic-to-diffusive.png", dpi=110)


if __name__ == "__main__":
    main()
