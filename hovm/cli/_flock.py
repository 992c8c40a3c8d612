"""The commands that show single flocks: run and animate."""

from pathlib import Path
from typing import Any

import pandas as pd

from hovm import plot
from hovm._support import make_writable_folder, require_file
from hovm.cli import _figures, _reports
from hovm.execution import run_in_folder
from hovm.model import MODEL, check
from hovm.simulation import Simulation


def run(out: str, format: str = "png", quiet: bool = False, **options: Any) -> None:
    sim = run_in_folder(out, progress=not quiet, tell=print, **options)
    figures = _figures.run_figures(sim, pd.read_parquet(Path(out, "series.parquet")))
    drawn = _figures.draw(figures, out, format, pd.DataFrame([sim.parameters]))
    print(_reports.run_heading(sim))
    print(f"Wrote series.parquet, series.csv, checkpoint.npz, {', '.join(drawn)} in {out}.")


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


def watch(out: str, every: int, init: str | None = None, **options: Any) -> None:
    alphas = MODEL["alpha"].values(options.pop("alpha")) if "alpha" in options else [None]
    if init is None:
        sims = [Simulation(alpha=alpha, **options) for alpha in alphas]  # type: ignore[arg-type]
    elif alphas != [None] or options.keys() - {"threads", "behaviour"}:
        raise ValueError("a checkpoint brings its own model: give --init without model flags")
    else:
        require_file(init)
        sims = [Simulation.load(init, **options)]
    plot.watch(sims, every=every, out=out)
