"""How does a flock order when its triads are the Delaunay triangles?"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import Delaunay

import hovm

MODEL = {"voronoi": True, "triads": "triangles", "density": 1, "speed": 0.5}


def draw_triangles(sim: hovm.Simulation, ax: Axes) -> None:
    shifts = np.mgrid[-1:2, -1:2].reshape(2, -1).T * sim.box
    tiled = np.vstack([sim.positions + shift for shift in shifts])
    ax.triplot(*tiled.T, Delaunay(tiled).simplices, color="0.45", linewidth=0.7, zorder=0)
    hovm.plot.snapshot(sim, ax, colorbar=False)


def main(n: int = 256, steps: int = 1500, realizations: int = 3) -> None:
    result = hovm.sweep(
        **MODEL, n=n, alpha=[0, 1], eta=["0.2:1.6:0.2", "2:4:0.5"], start=["random", "ordered"],
        t_eq=steps, t_sample=steps // 2, realizations=realizations, out="results-delaunay",
    )  # fmt: skip
    left, right = plt.figure(figsize=(9.5, 4), layout="constrained").subplots(1, 2)
    sim = hovm.Simulation(**MODEL, n=n, eta=0.6, start="ordered", seed=0)
    sim.advance(steps)
    draw_triangles(sim, left)
    hovm.plot.save(hovm.plot.curves(result, "order", right), "delaunay-triads.png", dpi=100)
    table = result.summary.pivot(index="eta", columns=["alpha", "start"], values="order")
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()
