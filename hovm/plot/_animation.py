"""Films of flocks side by side, written a frame at a time."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image

from hovm._support import PathLike, atomic, progress_bar
from hovm.analysis.tables import varying_parameters, with_constants
from hovm.model import check
from hovm.plot._film_files import write_gif, write_mp4
from hovm.plot._snapshot import explain_colours, redraw_flock, snapshot
from hovm.plot._style import COLOURS, label
from hovm.simulation import Simulation, frame_without_counting

_MOST_TRACE_POINTS = 1000
_WRITERS = {".gif": write_gif, ".mp4": write_mp4}


def animate(
    simulations: Simulation | Iterable[Simulation],
    path: PathLike,
    *,
    frames: int = 100,
    every: int = 10,
    eta: ArrayLike | None = None,
    fps: float = 20,
    dpi: int = 80,
    progress: bool | None = None,
) -> None:
    """Advance the simulations and film them above a live v_a(t), into a .gif or an .mp4.

    Args:
        simulations: One, or up to seven side by side.
        path: A name that ends in .gif or .mp4.
        frames: The length of the film.
        every: Steps between frames.
        eta: A noise schedule: values spread evenly over the film and joined by straight lines.
        fps: Frames per second.
        dpi: Pixels per inch.
        progress: Show a bar. By default a long film shows one in a terminal or a notebook.
    """
    if isinstance(simulations, Simulation):
        simulations = [simulations]
    sims = list(islice(simulations, len(COLOURS) + 1))
    if not 1 <= len(sims) <= len(COLOURS):
        raise ValueError(f"a film shows 1 to {len(COLOURS)} simulations side by side")
    frames = check("frames", frames)
    every = check("every", every)
    fps = check("fps", fps)
    write = _WRITERS.get(Path(path).suffix.lower())
    if write is None:
        raise ValueError(f"a film's file must end in .gif or .mp4, not {str(path)!r}")
    schedule = []
    if eta is not None:
        schedule = [check("eta", value) for value in np.ravel(eta)]
    scheduled_frames = np.linspace(0, frames - 1, len(schedule))
    figure = _FilmFigure(sims, frames * every, check("dpi", dpi))

    def pictures() -> Iterator[Image.Image]:
        for frame in range(frames):
            for sim in sims:
                if schedule:
                    sim.eta = np.interp(frame, scheduled_frames, schedule)
                sim.advance(every)
            yield figure.draw((frame + 1) * every)
            bar.update()

    with atomic(path) as partial, progress_bar(frames, progress) as bar:
        write(pictures(), partial, fps)


class _FilmFigure:
    """A panel for each flock, above one trace of their orders over all the film's `steps`."""

    def __init__(self, sims: list[Simulation], steps: int, dpi: int) -> None:
        self.sims = sims
        self.steps = steps
        lx, ly = sims[0].box[:2]
        height = 3 * float(np.clip(ly / lx, 0.3, 1.3))
        size = 3 * len(sims) + 1, height + 2
        self.figure = Figure(figsize=size, dpi=dpi, layout="constrained")
        self.canvas = FigureCanvasAgg(self.figure)
        grid = self.figure.add_gridspec(2, len(sims), height_ratios=[height, 1.2])
        self.panels = [self.figure.add_subplot(grid[0, k]) for k in range(len(sims))]
        for sim, ax in zip(sims, self.panels, strict=True):
            snapshot(sim, ax, colorbar=False).set(xticks=[], yticks=[], xlabel="", ylabel="")
        explain_colours(self.panels, frame_without_counting(sims[0]))
        trace = self.figure.add_subplot(grid[1, :])
        trace.set(xlim=(0, steps), ylim=(0, 1.05), xlabel="step", ylabel="order $v_a$")
        models = with_constants(pd.DataFrame([sim.parameters for sim in sims]))
        differing = varying_parameters(models, skip=["eta"]) or ["alpha"]
        self.names = [label(model, differing) for model in models.to_dict("records")]
        self.lines = []
        for sim, colour, name in zip(sims, COLOURS, self.names, strict=False):
            self.lines += trace.plot([0], [sim.order], color=colour, label=name)
        above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderpad": 0}
        trace.legend(fontsize="small", frameon=False, ncols=len(sims), **above)

    def draw(self, step: int) -> Image.Image:
        """The picture of the flocks as they are now, at this step of the film."""
        for sim, ax, line, name in zip(self.sims, self.panels, self.lines, self.names, strict=True):
            redraw_flock(ax, frame_without_counting(sim))
            title = rf"{name}, $\eta = {sim.eta:.2f}$"
            ax.set_title(title)
            steps = np.asarray(line.get_xdata())
            orders = np.asarray(line.get_ydata())
            if step - steps[-1] >= self.steps / _MOST_TRACE_POINTS:
                line.set_data(np.append(steps, step), np.append(orders, sim.order))
        self.canvas.draw()
        self.figure.set_layout_engine("none")  # after the first frame nothing may shift
        return Image.fromarray(np.asarray(self.canvas.buffer_rgba())).convert("RGB")
