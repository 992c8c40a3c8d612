"""A picture of one configuration."""

import itertools
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, Normalize, to_rgba_array

from hovm.analysis.structure import Configuration, as_frame
from hovm.frame import Floats, Frame
from hovm.plot._style import COLOURS, axes

MOST_ARROWS = 5000
_PARTICLES_PER_PIXEL = 8
_MOST_PIXELS = 300**2
# A closed loop through the colour-blind-safe palette: no heading fades into the white page.
HEADINGS = LinearSegmentedColormap.from_list(
    "heading", [COLOURS[k] for k in (0, 2, 4, 1, 3, 0)], N=256
)
_ANGLES = Normalize(-np.pi, np.pi)
_VIEW = np.array([[0.866, -0.171], [0.5, 0.296], [0, 0.94]])  # where x, y and z point on the page


def snapshot_size(box: tuple[float, ...]) -> tuple[float, float]:
    shape = float(np.clip(box[1] / box[0], 0.15, 1.3)) if len(box) == 2 else 0.9
    width = 5.6 if shape > 0.6 else 9.0
    return width, (width - 1.6) * shape + 1.3


def snapshot(configuration: Configuration, ax: Axes | None = None, colorbar: bool = True) -> Axes:
    """A Simulation or Frame as arrows, coloured by heading or by species. Above 5000 particles it
    shows the density as an image, and the polarization as arrows over it. In three dimensions
    it shows the box in perspective, with at most 5000 of the particles.

    Args:
        configuration: A Simulation or a Frame.
        ax: The axes to draw on; a new figure without them.
        colorbar: Whether to explain the colours.
    """
    frame = as_frame(configuration)
    ax = axes(ax, snapshot_size(frame.box))
    if (image := draw_flock(ax, frame)) and colorbar:
        ax.figure.colorbar(image, ax=ax, label="density", location="bottom", shrink=0.5)
    if colorbar:
        explain_colours(ax, frame)
    if frame.dim == 2:
        ax.set(xlim=(0, frame.box[0]), ylim=(0, frame.box[1]), xlabel="$x$", ylabel="$y$")
        for axis, edges in (("x", ("left", "right")), ("y", ("bottom", "top"))):
            ax.spines[list(edges)].set_linewidth(3 if axis in frame.walls else 0.8)
    ax.set_aspect("equal")
    return ax


def draw_flock(ax: Axes, frame: Frame) -> ScalarMappable | None:
    """Returns the image of the density, where there is one."""
    if frame.dim == 3:
        _perspective(ax, frame)
    elif frame.n <= MOST_ARROWS:
        _arrows(ax, frame.positions, frame.headings, _arrow_length(frame, frame.n), _colours(frame))
    else:
        return _fields(ax, frame)
    return None


def redraw_flock(ax: Axes, frame: Frame) -> None:
    for artist in (*ax.collections, *ax.images):
        artist.remove()
    draw_flock(ax, frame)


def explain_colours(panels: Any, frame: Frame) -> None:
    figure, count = np.ravel(panels)[0].figure, frame.species.max() + 1
    if count > 1:
        colours = ScalarMappable(
            Normalize(-0.5, count - 0.5), ListedColormap(_species_colours(np.arange(count)))
        )
        figure.colorbar(colours, ax=panels, label="species", shrink=0.5, ticks=range(count))
        return
    name = "heading" if frame.dim == 2 else "heading about $z$"
    bar = figure.colorbar(ScalarMappable(_ANGLES, HEADINGS), ax=panels, label=name, shrink=0.8)
    bar.set_ticks([-np.pi, 0, np.pi], labels=[r"$-\pi$", "0", r"$\pi$"])


def _species_colours(species: np.ndarray) -> np.ndarray:
    return to_rgba_array([*COLOURS, "0.6"])[species % (len(COLOURS) + 1)]


def _colours(frame: Frame) -> np.ndarray:
    """Each particle's colour by species, or with one species its angle."""
    if frame.species.any():
        return _species_colours(frame.species)
    return np.arctan2(frame.headings[:, 1], frame.headings[:, 0])


def _arrow_length(frame: Frame, count: int) -> float:
    return np.sqrt(frame.box[0] * frame.box[1]) * min(0.06, 1.1 / np.sqrt(count))


def _arrows(ax: Axes, places: Floats, vectors: Floats, length: float, colours: np.ndarray) -> None:
    by_angle = colours.ndim == 1
    colouring: dict[str, Any] = (
        {"cmap": HEADINGS, "norm": _ANGLES} if by_angle else {"color": colours}
    )
    ax.quiver(
        *places.T, *vectors.T, *([colours] if by_angle else []), angles="xy", scale_units="xy",
        scale=1 / length, units="x", width=length / 7, headwidth=3.2, headlength=3.5,
        headaxislength=3.2, pivot="middle", **colouring,
    )  # fmt: skip


def _perspective(ax: Axes, frame: Frame) -> None:
    """The box seen from above a corner, on flat axes, so that it fits wherever a picture does."""
    shown = np.random.default_rng(0).permutation(frame.n)[:MOST_ARROWS]
    shown = shown[np.argsort(frame.positions[shown] @ np.cross(*_VIEW.T))]  # the furthest first
    corners = np.array(list(itertools.product((0, 1), repeat=3)))
    pairs = [(a, b) for a, b in itertools.combinations(corners, 2) if np.abs(a - b).sum() == 1]
    edges = np.multiply(pairs, frame.box) @ _VIEW
    ax.add_collection(LineCollection(list(edges), colors="0.6", linewidths=0.7, zorder=0))
    places, vectors = frame.positions[shown] @ _VIEW, frame.headings[shown] @ _VIEW
    _arrows(ax, places, vectors, 1.3 * _arrow_length(frame, len(shown)), _colours(frame)[shown])
    ax.set_axis_off()


def _binned(frame: Frame, cells: float, weights: Any = None) -> Any:
    (lx, ly), (x, y) = frame.box, frame.positions.T
    nx = int(np.clip(round(np.sqrt(cells * lx / ly)), 1, cells))
    ny = max(1, round(cells / nx))
    cell = np.minimum(y * ny / ly, ny - 1).astype(int) * nx
    cell += np.minimum(x * nx / lx, nx - 1).astype(int)
    return np.bincount(cell, weights, nx * ny).reshape(ny, nx)


def _fields(ax: Axes, frame: Frame) -> ScalarMappable:
    (lx, ly), n = frame.box, frame.n
    counts = _binned(frame, min(n / _PARTICLES_PER_PIXEL, _MOST_PIXELS))
    density = counts * counts.size / (lx * ly)
    greys = mpl.colormaps["Greys"]
    top = max(np.percentile(density, 99.5), 2.5 * density.mean())
    image = ax.imshow(density, greys, origin="lower", extent=(0, lx, 0, ly), vmin=0, vmax=top)
    for kind in np.unique(frame.species):
        own = frame.species == kind
        counts, px, py = (_binned(frame, 400, own * w) for w in (1, *frame.headings.T))
        rows, columns = (np.indices(counts.shape).reshape(2, -1) + 0.5) / np.c_[list(counts.shape)]
        vectors = np.column_stack([(p / np.maximum(counts, 1)).ravel() for p in (px, py)])
        colours = (
            _species_colours(np.array([kind]))
            if frame.species.any()
            else np.arctan2(*vectors.T[::-1])
        )
        _arrows(
            ax,
            np.column_stack([columns * lx, rows * ly]),
            vectors,
            _arrow_length(frame, 500),
            colours,
        )
    return image
