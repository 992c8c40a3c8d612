"""The commands that show single flocks: run and animate."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

from hovm import Simulation, plot
from hovm._files import make_writable_folder
from hovm._parameters import MODEL, check
from hovm.analysis._tables import describe
from hovm.studies._single import run_in_folder


def run(out: str, format: str = "png", quiet: bool = False, **options: Any) -> None:
    sim = run_in_folder(out, progress=not quiet, **options)
    plt.switch_backend("agg")
    ax = plot.snapshot(sim)
    ax.set_title(rf"$\alpha = {sim.alpha:g}$, $\eta = {sim.eta:g}$, step {sim.step:,}")
    plot.save(ax, Path(out, f"snapshot.{format}"))
    plt.close("all")
    print(f"model: {describe(sim.parameters, sim.parameters)}, seed={sim.seed}")
    print(f"step {sim.step}: order {sim.order:.6f}")
    print(f"Wrote series.parquet, series.csv, checkpoint.npz, snapshot.{format} in {out}.")


def animate(out: str, alpha: Any, eta: Any, quiet: bool = False, **options: Any) -> None:
    # A schedule may come back to a value, so it is not reduced to distinct ones.
    knots = [
        k for item in (eta if isinstance(eta, list) else [eta]) for k in MODEL["eta"].values(item)
    ]
    if not knots:
        raise ValueError("eta is empty: give at least one value")
    film = {
        name: options.pop(name) for name in ("frames", "every", "fps", "dpi") if name in options
    }
    options["seed"] = check("seed", options.get("seed"))
    sims = (Simulation(alpha=a, eta=knots[0], **options) for a in MODEL["alpha"].values(alpha))
    make_writable_folder(Path(out).parent)
    plot.animate(sims, out, eta=knots, progress=not quiet, **film)
    print(f"Wrote {out}.")
