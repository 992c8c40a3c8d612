"""Films of flocks side by side, written a frame at a time."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import GifImagePlugin, Image

from hovm._files import PathLike, atomic, import_extra
from hovm._parameters import check
from hovm._progress import progress_bar
from hovm.analysis._tables import varying
from hovm.plot._snapshot import HEADINGS, heading_bar, snapshot
from hovm.plot._style import COLOURS, label
from hovm.simulation import Simulation

_MOST_TRACE_POINTS = 1000
_GIF_COLOURS = 48


def animate(
    simulations: Simulation | Iterable[Simulation],
    path: PathLike,
    *,
    frames: int = 100,
    every: int = 10,
    eta: ArrayLike | None = None,
    fps: float = 20,
    dpi: int = 80,
    progress: bool = False,
) -> None:
    """Advance the simulations and film them above a live v_a(t), into a .gif or an .mp4.

    `eta` is a noise schedule: values spread evenly over the film and joined by straight lines.
    """
    sims = [simulations] if isinstance(simulations, Simulation) else simulations
    sims = list(islice(sims, len(COLOURS) + 1))
    if not 1 <= len(sims) <= len(COLOURS):
        raise ValueError(f"a film shows 1 to {len(COLOURS)} simulations side by side")
    frames, every, fps = check("frames", frames), check("every", every), check("fps", fps)
    write = {".gif": _write_gif, ".mp4": _write_mp4}.get(Path(path).suffix.lower())
    if write is None:
        raise ValueError(f"a film's file must end in .gif or .mp4, not {str(path)!r}")
    knots = [] if eta is None else [check("eta", value) for value in np.ravel(eta)]
    stage = _Stage(sims, frames * every, check("dpi", dpi))

    def pictures() -> Iterator[Image.Image]:
        for frame in range(frames):
            for sim in sims:
                if knots:
                    sim.eta = np.interp(frame, np.linspace(0, frames - 1, len(knots)), knots)
                sim.advance(every)
            yield stage.draw((frame + 1) * every)
            bar.update()

    with atomic(path) as partial, progress_bar(frames, progress) as bar:
        write(pictures(), partial, fps)


class _Stage:
    def __init__(self, sims: list[Simulation], steps: int, dpi: int) -> None:
        self.sims, self.steps = sims, steps
        lx, ly = sims[0].box
        height = 3 * float(np.clip(ly / lx, 0.3, 1.3))
        size = 3 * len(sims) + 1, height + 2
        self.figure = Figure(figsize=size, dpi=dpi, layout="constrained")
        self.canvas = FigureCanvasAgg(self.figure)
        grid = self.figure.add_gridspec(2, len(sims), height_ratios=[height, 1.2])
        self.panels = [self.figure.add_subplot(grid[0, k]) for k in range(len(sims))]
        heading_bar(self.panels)
        trace = self.figure.add_subplot(grid[1, :])
        trace.set(xlim=(0, steps), ylim=(0, 1.05), xlabel="step", ylabel="order $v_a$")
        apart = varying(pd.DataFrame([sim.parameters for sim in sims]), skip=["eta"])
        self.names = [label(sim.parameters, apart or ["alpha"]) for sim in sims]
        self.lines = [
            trace.plot([0], [sim.order], color=colour, label=name)[0]
            for sim, colour, name in zip(sims, COLOURS, self.names, strict=False)
        ]
        trace.legend(fontsize="small", frameon=False, loc="lower left")

    def draw(self, step: int) -> Image.Image:
        for sim, ax, line, name in zip(self.sims, self.panels, self.lines, self.names, strict=True):
            for artist in (*ax.collections, *ax.images):
                artist.remove()
            snapshot(sim, ax, colorbar=False)
            title = rf"{name}, $\eta = {sim.eta:.2f}$"
            ax.set(title=title, xticks=[], yticks=[], xlabel="", ylabel="")
            x, y = map(np.asarray, line.get_data())
            if step - x[-1] >= self.steps / _MOST_TRACE_POINTS:
                line.set_data(np.append(x, step), np.append(y, sim.order))
        self.canvas.draw()
        self.figure.set_layout_engine("none")  # after the first frame nothing may shift
        return Image.fromarray(np.asarray(self.canvas.buffer_rgba())).convert("RGB")


def _palette() -> Image.Image:
    """One palette for the whole film, so that colours do not flicker."""
    hues = HEADINGS(np.linspace(0, 1, _GIF_COLOURS // 3, endpoint=False))[:, :3]
    lines = [to_rgb(colour) for colour in COLOURS]
    greys = np.repeat(np.linspace(0, 1, _GIF_COLOURS // 3), 3).reshape(-1, 3)
    palette = Image.new("P", (1, 1))
    colours = np.concatenate([hues, (hues + 1) / 2, greys, lines])
    palette.putpalette(np.round(255 * colours).astype(np.uint8).tobytes())
    return palette


def _write_gif(pictures: Iterator[Image.Image], path: Path, fps: float) -> None:
    # Pillow's own save() gathers every frame in memory first.
    palette = _palette()
    with path.open("wb") as file:
        for index, picture in enumerate(pictures):
            indexed = picture.quantize(palette=palette, dither=Image.Dither.NONE)
            if index == 0:
                file.writelines(GifImagePlugin.getheader(indexed, info={"loop": 0})[0])
            blocks = GifImagePlugin.getdata(indexed, duration=round(1000 / fps))
            file.writelines(blocks)
            blocks.clear()  # the list hangs on a class, which only the cycle collector frees
        file.write(b";")


def _write_mp4(pictures: Iterator[Image.Image], path: Path, fps: float) -> None:
    ffmpeg: Any = import_extra("imageio_ffmpeg", "video")
    first = next(pictures)
    writer = ffmpeg.write_frames(str(path), first.size, fps=fps, quality=7, macro_block_size=2)
    with closing(writer):
        writer.send(None)
        for picture in chain([first], pictures):
            writer.send(picture.tobytes())
