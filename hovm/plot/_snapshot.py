"""A picture of one configuration."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize

from hovm.analysis import Configuration, as_frame
from hovm.frame import Frame
from hovm.plot._style import COLOURS, axes

MOST_ARROWS = 5000
_PARTICLES_PER_PIXEL = 8
_MOST_PIXELS = 300**2
# A closed loop through the colour-blind-safe palette: no heading fades into the white page.
HEADINGS = LinearSegmentedColormap.from_list(
    "heading", [COLOURS[k] for k in (0, 2, 4, 1, 3, 0)], N=256
)
_ANGLES = Normalize(-np.pi, np.pi)


def snapshot_size(box: tuple[float, ...]) -> tuple[float, float]:
    shape = float(np.clip(box[1] / box[0], 0.15, 1.3))
    width = 5.6 if shape > 0.6 else 9.0
    return width, (width - 1.6) * shape + 1.3


def snapshot(configuration: Configuration, ax: Axes | None = None, colorbar: bool = True) -> Axes:
    """A Simulation or Frame as arrows coloured by heading. Above 5000 particles it shows
    the density as an image, and the polarization as arrows over it.

    Args:
        configuration: A Simulation or a Frame.
        ax: The axes to draw on; a new figure without them.
        colorbar: Whether to explain the colours.
    """
    frame = as_frame(configuration)
    (lx, ly), n = frame.box, len(frame.angles)
    ax = axes(ax, snapshot_size(frame.box))
    if n <= MOST_ARROWS:
        x, y = frame.positions.T
        _arrows(ax, frame, x, y, np.exp(1j * frame.angles), n)
    else:
        image = _fields(ax, frame)
        if colorbar:
            ax.figure.colorbar(image, ax=ax, label="density", location="bottom", shrink=0.5)
    if colorbar:
        heading_bar(ax)
    ax.set(xlim=(0, lx), ylim=(0, ly), xlabel="$x$", ylabel="$y$", aspect="equal")
    return ax


def heading_bar(panels: Any) -> None:
    figure = np.ravel(panels)[0].figure
    bar = figure.colorbar(ScalarMappable(_ANGLES, HEADINGS), ax=panels, label="heading", shrink=0.8)
    bar.set_ticks([-np.pi, 0, np.pi], labels=[r"$-\pi$", "0", r"$\pi$"])


def _arrows(ax: Axes, frame: Frame, x: Any, y: Any, vectors: Any, count: int) -> None:
    area = frame.box[0] * frame.box[1]
    length = np.sqrt(area) * min(0.06, 1.1 / np.sqrt(count))
    ax.quiver(
        x, y, vectors.real, vectors.imag, np.angle(vectors), cmap=HEADINGS, norm=_ANGLES,
        angles="xy", scale_units="xy", scale=1 / length, units="x", width=length / 7,
        headwidth=3.2, headlength=3.5, headaxislength=3.2, pivot="middle",
    )  # fmt: skip


def _binned(frame: Frame, cells: float, weights: Any = None) -> Any:
    (lx, ly), (x, y) = frame.box, frame.positions.T
    nx = int(np.clip(round(np.sqrt(cells * lx / ly)), 1, cells))
    ny = max(1, round(cells / nx))
    cell = np.minimum(y * ny / ly, ny - 1).astype(int) * nx
    cell += np.minimum(x * nx / lx, nx - 1).astype(int)
    return np.bincount(cell, weights, nx * ny).reshape(ny, nx)


def _fields(ax: Axes, frame: Frame) -> ScalarMappable:
    (lx, ly), n = frame.box, len(frame.angles)
    counts = _binned(frame, min(n / _PARTICLES_PER_PIXEL, _MOST_PIXELS))
    density = counts * counts.size / (lx * ly)
    greys = mpl.colormaps["Greys"]
    top = max(np.percentile(density, 99.5), 2.5 * density.mean())
    image = ax.imshow(density, greys, origin="lower", extent=(0, lx, 0, ly), vmin=0, vmax=top)
    counts, px, py = (
        _binned(frame, 400, weights)
        for weights in (None, np.cos(frame.angles), np.sin(frame.angles))
    )
    y, x = (np.indices(counts.shape) + 0.5) * np.divide((ly, lx), counts.shape)[:, None, None]
    _arrows(ax, frame, x, y, (px + 1j * py) / np.maximum(counts, 1), 500)
    return image
