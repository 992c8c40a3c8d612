"""Draws the gallery's pictures of the behaviours that ship, in a few minutes.

python docs/draw_behaviours.py [NAME ...]
"""

import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

import hovm
from hovm.behaviours import arena as round_wall
from hovm.behaviours import disks as repulsion


def milling(frame: hovm.Frame) -> float:
    """1 where all circle their centre the same way."""
    out = frame.positions - frame.positions.mean(axis=0)
    out, headings = (np.pad(v, ((0, 0), (0, 3 - frame.dim))) for v in (out, frame.headings))
    turning = np.cross(out / np.linalg.norm(out, axis=1, keepdims=True), headings)
    return float(np.linalg.norm(turning.mean(axis=0)))


def disks(figure: Figure) -> None:
    sim = hovm.Simulation(
        behaviour="disks", constants={"stiffness": 15}, n=3000, density=0.8, dynamics="langevin",
        coupling=0, alpha=1, speed=1, eta=0.1, dt=0.02, seed=0,
    )  # fmt: skip
    sim.advance(20_000)
    figure.set_size_inches(7, 7)
    ax = figure.subplots()
    diameter = sim.parameters["radius"]  # two disks touch when their centres are this far apart
    circles = EllipseCollection(
        diameter, diameter, 0, units="xy", offsets=sim.positions, offset_transform=ax.transData,
        facecolor="#56B4E9", edgecolor="#003A5C", linewidth=0.4,
    )  # fmt: skip
    ax.add_collection(circles)
    ax.set(xlim=(0, sim.box[0]), ylim=(0, sim.box[1]), aspect="equal", xlabel="$x$", ylabel="$y$")


def cohesion(figure: Figure) -> None:
    places = 45 + 5 * np.random.default_rng(0).random((100, 2))
    for strength, ax in zip((0, 20), figure.subplots(1, 2), strict=True):
        sim = hovm.Simulation.from_state(
            places, np.zeros(100), box=1000, behaviour="cohesion", constants={"strength": strength},
            nearest=6, alpha=1, speed=0.05, noise="vectorial", eta=0.2, seed=0,
        )  # fmt: skip
        _ = sim.frame
        sim.advance(5000)
        ax.quiver(*sim.frame.unwrapped.T, *sim.headings.T, pivot="middle", color="#0072B2")
        ax.set(title=f"strength {strength}: order {sim.order:.2f}", xlabel="$x$", ylabel="$y$")
        ax.axis("equal")


def zones(figure: Figure) -> None:
    figure.set_size_inches(10, 3.7)
    for align, ax in zip((1, 2, 8), figure.subplots(1, 3), strict=True):
        rng = np.random.default_rng(0)
        sim = hovm.Simulation.from_state(
            495 + 10 * rng.random((100, 3)), rng.normal(size=(100, 3)), box=1000, seed=0,
            behaviour="zones", constants={"align": align}, radius=align + 14, vision=4.71,
            speed=0.3, eta=0.1,
        )  # fmt: skip
        sim.advance(2500)
        places = sim.positions - sim.positions.mean(axis=0)
        widest = np.linalg.svd(places)[2][:2].T
        ax.quiver(*(places @ widest).T, *(sim.headings @ widest).T, pivot="middle", color="#0072B2")
        ax.set_title(f"align {align}: order {sim.order:.2f}, milling {milling(sim.frame):.2f}")
        ax.axis("equal")


def along_x(frame: hovm.Frame) -> float:
    return frame.headings[:, 0].mean()


def informed(figure: Figure) -> None:
    result = hovm.sweep(
        behaviour="informed", constants={"strength": [0, 0.01, 0.03, 0.1, 0.3, 1]}, n=200, alpha=1,
        density=4, eta=[2, 5], t_eq=1000, t_sample=2000, realizations=6, observables=[along_x],
    )  # fmt: skip
    ax = hovm.plot.curves(result, "along_x", figure.subplots())
    ax.set_xscale("symlog", linthresh=0.01)
    ax.set(xlim=(-0.002, 1.3), ylabel="mean heading along the field")


def obstacles(figure: Figure) -> None:
    shares, (left, right) = [0.002, 0.005, 0.01, 0.02, 0.04, 0.08], figure.subplots(1, 2)
    model = {"behaviour": "obstacles", "n": 500, "density": 2, "alpha": 1, "speed": 0.1, "eta": 1}
    species = [({"share": 1 - share}, {"share": share}) for share in shares]
    rows = hovm.sweep(**model, species=species, t_eq=1500, t_sample=1500, realizations=6).summary
    rows = rows[::-1]  # by the share of obstacles
    bars = np.abs(rows[["order_0_low", "order_0_high"]].T - rows["order_0"])
    right.errorbar(2 * np.array(shares), rows["order_0"], bars, fmt="o-", capsize=2)
    right.set(xlabel="density of obstacles", ylabel="order of those that move", ylim=(0, 1))
    sim = hovm.Simulation(**model, species=species[3], seed=0)
    sim.advance(3000)
    hovm.plot.snapshot(sim, left, colorbar=False).plot(*sim.positions[490:].T, "o", color="#D55E00")


@hovm.behaviour(constants={"turn": 1.0, "stiffness": 0.05})
def crowd(me: Any, neighbours: Any, p: Any) -> None:
    repulsion(me, neighbours, p)
    round_wall(me, neighbours, p)


def arena(figure: Figure) -> None:
    for behaviour, ax in zip(("arena", crowd), figure.subplots(1, 2), strict=True):
        sim = hovm.Simulation(behaviour=behaviour, n=500, box=20, alpha=1, speed=0.1, eta=1, seed=0)
        sim.advance(4000)
        hovm.plot.snapshot(sim, ax, colorbar=False).add_patch(plt.Circle((10, 10), 9.5, fill=False))
    figure.axes[0].set_title("alone")
    ax.set_title(f"with disks: milling {milling(sim.frame):.2f}")


def inertia(figure: Figure) -> None:
    model = {"n": 3000, "box": (100, 3), "alpha": 1, "eta": 0, "start": "ordered", "speed": 0.01}
    for behaviour, ax in zip((None, "inertia"), figure.subplots(1, 2, sharey=True), strict=True):
        sim = hovm.Simulation(**model, behaviour=behaviour, seed=0)
        sim.set_state(angles=0.5 * np.exp(-(((sim.positions[:, 0] - 50) / 3) ** 2)))
        if behaviour:
            sim.update(constants={"friction": 0.001})
        turns = []
        for _ in range(100):
            strips = sim.positions[:, 0].astype(int)
            turns.append(np.bincount(strips, sim.angles, 100) / np.bincount(strips, minlength=100))
            sim.advance(4)
        image = ax.imshow(
            turns, "RdBu_r", vmin=-0.3, vmax=0.3, origin="lower", aspect="auto",
            extent=(0, 100, 0, 400),
        )  # fmt: skip
        ax.set(xlabel="$x$", title=behaviour or "Vicsek's rule")
    figure.axes[0].set_ylabel("step")
    figure.colorbar(image, label="angle")


if __name__ == "__main__":
    for name in sys.argv[1:] or dir(hovm.behaviours):
        globals()[name](drawing := Figure((9, 4), layout="constrained"))
        hovm.plot.save(drawing, Path(__file__).parent / "figures" / f"{name}.png", dpi=80)
