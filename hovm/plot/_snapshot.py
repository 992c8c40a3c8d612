"""A picture of one configuration."""

import itertools
from functools import partial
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
_POLARIZATION_CELLS = 400
# A closed loop through the colour-blind-safe palette: no heading fades into the white page.
HEADINGS = LinearSegmentedColormap.from_list(
    "heading", [COLOURS[k] for k in (0, 2, 4, 1, 3, 0)], N=256
)
_ANGLES = Normalize(-np.pi, np.pi)
_VIEW = np.array([[0.866, -0.171], [0.5, 0.296], [0, 0.94]])  # where x, y and z point on the page


def snapshot_size(box: tuple[float, ...]) -> tuple[float, float]:
    """A figure's width and height in inches, to suit the box's shape."""
    aspect = 0.9
    if len(box) == 2:
        aspect = float(np.clip(box[1] / box[0], 0.15, 1.3))
    width = 5.6 if aspect > 0.6 else 9.0
    return width, (width - 1.6) * aspect + 1.3  # the labels and the colour bar need margins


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
    image = _draw_flock(ax, frame)
    if colorbar:
        if image is not None:
            ax.figure.colorbar(image, ax=ax, label="density", location="bottom", shrink=0.5)
        explain_colours(ax, frame)
    if frame.dim == 2:
        ax.set(xlim=(0, frame.box[0]), ylim=(0, frame.box[1]), xlabel="$x$", ylabel="$y$")
        for axis, edges in (("x", ("left", "right")), ("y", ("bottom", "top"))):
            ax.spines[list(edges)].set_linewidth(3 if axis in frame.walls else 0.8)
    ax.set_aspect("equal")
    return ax


def _draw_flock(ax: Axes, frame: Frame) -> ScalarMappable | None:
    """Draw the particles. Return the image of the density, if they are too many for arrows."""
    if frame.dim == 3:
        _draw_in_perspective(ax, frame)
    elif frame.n <= MOST_ARROWS:
        length = _arrow_length(frame, frame.n)
        _draw_arrows(ax, frame.positions, frame.headings, length, _particle_colours(frame))
    else:
        return _draw_fields(ax, frame)
    return None


def redraw_flock(ax: Axes, frame: Frame) -> None:
    """Replace the flock on these axes, and keep their limits and labels."""
    for artist in (*ax.collections, *ax.images):
        artist.remove()
    _draw_flock(ax, frame)


def explain_colours(panels: Any, frame: Frame) -> None:
    """Add a colour bar of species or of headings beside one axes, or a list of them."""
    figure = np.ravel(panels)[0].figure
    count = frame.species.max() + 1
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
    """A row of RGBA for each species' number. The colours repeat after the palette and grey."""
    return to_rgba_array([*COLOURS, "0.6"])[species % (len(COLOURS) + 1)]


def _particle_colours(frame: Frame) -> np.ndarray:
    """Each particle's colour by species, or with one species its angle."""
    if frame.species.any():
        return _species_colours(frame.species)
    return np.arctan2(frame.headings[:, 1], frame.headings[:, 0])


def _arrow_length(frame: Frame, count: int) -> float:
    """About the spacing of `count` arrows, and at most 6% of the box."""
    return np.sqrt(frame.box[0] * frame.box[1]) * min(0.06, 1.1 / np.sqrt(count))


def _draw_arrows(
    ax: Axes, positions: Floats, vectors: Floats, length: float, colours: np.ndarray
) -> None:
    """A unit vector is drawn `length` long. `colours` has angles, or rows of RGBA."""
    x, y = positions.T
    u, v = vectors.T
    quiver = partial(
        ax.quiver,
        angles="xy",
        scale_units="xy",
        scale=1 / length,
        units="x",
        width=length / 7,
        headwidth=3.2,
        headlength=3.5,
        headaxislength=3.2,
        pivot="middle",
    )
    if colours.ndim == 1:
        quiver(x, y, u, v, colours, cmap=HEADINGS, norm=_ANGLES)
    else:
        quiver(x, y, u, v, color=colours)


def _draw_in_perspective(ax: Axes, frame: Frame) -> None:
    """The box seen from above a corner, on flat axes, so that it fits wherever a picture does."""
    corners = np.array(list(itertools.product((0, 1), repeat=3)))
    # An edge joins two corners that differ along one axis.
    ends = [(a, b) for a, b in itertools.combinations(corners, 2) if np.abs(a - b).sum() == 1]
    edges = np.multiply(ends, frame.box) @ _VIEW
    ax.add_collection(LineCollection(list(edges), colors="0.6", linewidths=0.7, zorder=0))

    shown = np.random.default_rng(0).permutation(frame.n)[:MOST_ARROWS]
    towards_viewer = np.cross(_VIEW[:, 0], _VIEW[:, 1])
    shown = shown[np.argsort(frame.positions[shown] @ towards_viewer)]  # the furthest first
    positions = frame.positions[shown] @ _VIEW
    vectors = frame.headings[shown] @ _VIEW
    length = 1.3 * _arrow_length(frame, len(shown))
    _draw_arrows(ax, positions, vectors, length, _particle_colours(frame)[shown])
    ax.set_axis_off()


def _binned(frame: Frame, cells: float, weights: np.ndarray | None = None) -> np.ndarray:
    """(ny, nx): the particles, or their summed weights, in about that many square cells."""
    lx, ly = frame.box
    x, y = frame.positions.T
    nx = int(np.clip(round(np.sqrt(cells * lx / ly)), 1, cells))
    ny = max(1, round(cells / nx))
    row = np.minimum(y * ny / ly, ny - 1).astype(int)
    column = np.minimum(x * nx / lx, nx - 1).astype(int)
    return np.bincount(row * nx + column, weights, nx * ny).reshape(ny, nx)


def _draw_polarization(ax: Axes, frame: Frame, species: int) -> None:
    """An arrow for the mean heading of one species in each cell of a coarse grid."""
    members = frame.species == species
    counts = _binned(frame, _POLARIZATION_CELLS, members)
    divisor = np.maximum(counts, 1)
    u = _binned(frame, _POLARIZATION_CELLS, members * frame.headings[:, 0]) / divisor
    v = _binned(frame, _POLARIZATION_CELLS, members * frame.headings[:, 1]) / divisor
    vectors = np.column_stack([u.ravel(), v.ravel()])

    lx, ly = frame.box
    ny, nx = counts.shape
    x, y = np.meshgrid((np.arange(nx) + 0.5) / nx * lx, (np.arange(ny) + 0.5) / ny * ly)
    centres = np.column_stack([x.ravel(), y.ravel()])
    if frame.species.any():
        colours = _species_colours(np.array([species]))
    else:
        colours = np.arctan2(v, u).ravel()
    _draw_arrows(ax, centres, vectors, _arrow_length(frame, 500), colours)


def _draw_fields(ax: Axes, frame: Frame) -> ScalarMappable:
    """The density as a grey image, which is returned, under each species' polarization."""
    lx, ly = frame.box
    counts = _binned(frame, min(frame.n / _PARTICLES_PER_PIXEL, _MOST_PIXELS))
    density = counts * counts.size / (lx * ly)
    greys = mpl.colormaps["Greys"]
    black = max(np.percentile(density, 99.5), 2.5 * density.mean())  # a uniform gas stays pale
    image = ax.imshow(density, greys, origin="lower", extent=(0, lx, 0, ly), vmin=0, vmax=black)
    for species in np.unique(frame.species):
        _draw_polarization(ax, frame, species)
    return image
