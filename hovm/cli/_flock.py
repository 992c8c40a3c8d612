"""The commands that show single flocks: run, animate and watch."""

from pathlib import Path
from typing import Any

import pandas as pd

from hovm import plot
from hovm._support import make_writable_folder, require_file
from hovm.cli._figures import run_figures, save_figures
from hovm.cli._text import describe_run
from hovm.execution import run_in_folder
from hovm.model import MODEL, check
from hovm.simulation import Simulation


def run(out: str, format: str = "png", quiet: bool = False, **options: Any) -> None:
    sim = run_in_folder(out, progress=not quiet, tell=print, **options)
    series = pd.read_parquet(Path(out, "series.parquet"))
    drawn = save_figures(run_figures(sim, series), out, format, pd.DataFrame([sim.parameters]))
    print(describe_run(sim))
    print(f"Wrote series.parquet, series.csv, checkpoint.npz, {', '.join(drawn)} in {out}.")


def _noise_schedule(eta: Any) -> list[float]:
    """The values and ranges of --eta, in their order. A schedule may come back to a value."""
    items = eta if isinstance(eta, list) else [eta]
    schedule = []
    for item in items:
        schedule += MODEL["eta"].values(item)
    if not schedule:
        raise ValueError("eta is empty: give at least one value")
    return schedule


def animate(out: str, alpha: Any, eta: Any, quiet: bool = False, **options: Any) -> None:
    schedule = _noise_schedule(eta)
    film_options = {}
    for name in ("frames", "every", "fps", "dpi"):
        if name in options:
            film_options[name] = options.pop(name)
    options["seed"] = check("seed", options.get("seed"))
    alphas = MODEL["alpha"].values(alpha)
    # A generator, so that plot.animate can refuse bad input before any flock is built.
    sims = (Simulation(alpha=value, eta=schedule[0], **options) for value in alphas)
    make_writable_folder(Path(out).parent)
    plot.animate(sims, out, eta=schedule, progress=not quiet, **film_options)
    print(f"Wrote {out}.")


def watch(out: str, every: int, init: str | None = None, **options: Any) -> None:
    alphas = None
    if "alpha" in options:
        alphas = MODEL["alpha"].values(options.pop("alpha"))
    if init is not None:
        if alphas is not None or options.keys() - {"threads", "behaviour"}:
            raise ValueError("a checkpoint brings its own model: give --init without model flags")
        require_file(init)
        sims = [Simulation.load(init, **options)]
    elif alphas is None:
        sims = [Simulation(**options)]
    else:
        sims = [Simulation(alpha=alpha, **options) for alpha in alphas]
    plot.watch(sims, every=every, out=out)
