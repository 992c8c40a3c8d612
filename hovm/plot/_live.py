"""A window in which flocks move while their parameters are changed."""

import shlex
import sys
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from itertools import count, islice
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib._pylab_helpers import Gcf
from matplotlib.artist import Artist
from matplotlib.backends import backend_registry
from matplotlib.figure import Figure
from matplotlib.widgets import Button, Slider

from hovm._support import PathLike, handling_stops, make_writable_folder
from hovm.behaviours import BehaviourError, how_to_name
from hovm.model import check, constants_in
from hovm.plot._snapshot import explain_colours, redraw_flock, snapshot
from hovm.plot._style import COLOURS, caption, verbatim
from hovm.simulation import Simulation, frame_without_counting, model_of

_MOST_FLOCKS = 4
_HEIGHT = 7  # inches, without the sliders of constants
_SLIDER_HEIGHT = 0.3  # inches
_FRAMES_IN_TRACE = 600
_PAUSE_MS = 1  # between frames, for the window to answer
_IDLE_MS = 100  # while paused, and where each frame travels to a browser as a whole picture
_notebook_figures: list[Figure] = []  # at most one, the running figure


class _Action(NamedTuple):
    """What a key does, and the text on the button that does the same."""

    text: str
    perform: Callable[[], None]


def _constants_of(sims: list[Simulation]) -> dict[str, float]:
    """The constants of the flocks' behaviours. Where flocks differ, the first's value is kept."""
    constants: dict[str, float] = {}
    for sim in reversed(sims):
        constants.update(constants_in(model_of(sim).constants))
    return constants


def _unused_checkpoint_path(folder: PathLike) -> Path:
    """The first of flock-1.npz, flock-2.npz and so on that is not in the folder."""
    paths = (Path(folder, f"flock-{number}.npz") for number in count(1))
    return next(path for path in paths if not path.exists())


class Viewer:
    """The flocks, their traces and the controls, on one figure. A timer calls `next_frame`.

    Where the canvas can blit, the parts that stand still are drawn once and kept as a background,
    and each frame draws only the moving ones over it.
    """

    def __init__(self, figure: Figure, sims: list[Simulation], every: int, out: PathLike) -> None:
        self.figure = figure
        self.simulations = sims
        self.every = every
        self.out = out
        self.paused = False
        self.closing = False
        self._background = None
        self.traces: list[deque[float]] = [deque(maxlen=_FRAMES_IN_TRACE) for _ in sims]
        self._main_area: Any = figure
        self.constant_sliders: dict[str, Slider] = {}
        constants = _constants_of(sims)
        if constants:
            heights = [_HEIGHT, figure.get_figheight() - _HEIGHT]
            areas = figure.subfigures(2, 1, squeeze=False, height_ratios=heights)
            self._main_area, below = areas.ravel()
            self._lay_out_constants(below, constants)
        self._lay_out_pictures()
        self._lay_out_sliders()
        self._lay_out_buttons()
        canvas = figure.canvas
        self._manager = canvas.manager
        self._interval = _PAUSE_MS if canvas.supports_blit else _IDLE_MS
        default_keys = getattr(canvas.manager, "key_press_handler_id", None)
        if default_keys is not None:
            canvas.mpl_disconnect(default_keys)  # matplotlib binds r, o and s too
        self.timer = canvas.new_timer(self._interval)
        self.timer.add_callback(self.next_frame)
        # The canvas holds a bound method only weakly. Lambdas keep the viewer alive.
        canvas.mpl_connect("draw_event", lambda _: self._after_full_draw())
        canvas.mpl_connect("key_press_event", lambda event: self._press(getattr(event, "key", "")))
        canvas.mpl_connect("close_event", lambda _: self.timer.stop())

    def _lay_out_constants(self, space: Any, constants: dict[str, float]) -> None:
        """A slider for each constant, from 0 to three times its value, or from -1 to 1 for 0."""
        rows = len(constants)
        for row, (name, value) in enumerate(reversed(constants.items())):  # from the bottom up
            ax = space.add_axes((0.18, (row + 0.25) / rows, 0.7, 0.6 / rows))
            low, high = sorted((0, 3 * value)) if value else (-1, 1)
            slider = Slider(
                ax, verbatim(name), low, high, valinit=value, valfmt="%.3g", color="0.4"
            )
            slider.on_changed(partial(self._set_constant, name))
            self.constant_sliders[name] = slider

    def _set_constant(self, name: str, value: float) -> None:
        for sim in self.simulations:
            if name in _constants_of([sim]):
                sim.update(constants={name: float(f"{value:.3g}")})

    def _lay_out_pictures(self) -> None:
        """A panel for each flock, above the trace of their orders."""
        sims = self.simulations
        figure = self._main_area
        grid = figure.add_gridspec(
            1, len(sims), left=0.04, right=0.98, bottom=0.42, top=0.92, wspace=0.05
        )
        self.panels = [figure.add_subplot(grid[k]) for k in range(len(sims))]
        for sim, ax in zip(sims, self.panels, strict=True):
            snapshot(sim, ax, colorbar=False).set(xticks=[], yticks=[], xlabel="", ylabel="")
        explain_colours(self.panels, frame_without_counting(sims[0]))
        models = pd.DataFrame([sim.parameters for sim in sims])
        caption(self.figure, models.drop(columns=["eta", "alpha", "start", "constants"]))
        trace = figure.add_axes((0.1, 0.25, 0.86, 0.14))
        trace.set(xlim=(-self.every * _FRAMES_IN_TRACE, 0), ylim=(0, 1.02))
        trace.set(xlabel="steps ago", ylabel="order $v_a$")
        trace.xaxis.set_major_formatter(lambda steps, _: f"{abs(steps):g}")
        self.lines = [trace.plot([], [], color=colour)[0] for colour in COLOURS[: len(sims)]]

    def _lay_out_sliders(self) -> None:
        """One slider for the noise of all flocks, and one for each flock's alpha."""
        sims = self.simulations
        figure = self._main_area
        ax = figure.add_axes((0.1, 0.125, 0.8, 0.03))
        self.eta_slider = Slider(
            ax,
            r"noise $\eta$",
            0,
            max(6.3, sims[0].eta),
            valinit=sims[0].eta,
            valfmt="%.2f",
            color="0.4",
        )
        self.eta_slider.on_changed(partial(self._set_parameter, "eta", range(len(sims))))
        self.alpha_sliders = []
        width = 0.93 / len(sims)
        for k, sim in enumerate(sims):
            ax = figure.add_axes((0.1 + k * width, 0.08, width - 0.13, 0.03))
            slider = Slider(
                ax, r"$\alpha$", 0, 1, valinit=sim.alpha, valfmt="%.2f", color=COLOURS[k]
            )
            slider.on_changed(partial(self._set_parameter, "alpha", [k]))
            self.alpha_sliders.append(slider)

    def _lay_out_buttons(self) -> None:
        self.actions = {
            " ": _Action("pause (space)", self.toggle_pause),
            "r": _Action("random start (r)", partial(self.restart, "random")),
            "o": _Action("ordered start (o)", partial(self.restart, "ordered")),
            "s": _Action("save (s)", self.save),
        }
        self.buttons = []
        for column, (key, action) in enumerate(self.actions.items()):
            ax = self._main_area.add_axes((0.04 + 0.235 * column, 0.015, 0.215, 0.045))
            button = Button(ax, action.text, useblit=False)
            button.on_clicked(partial(self._press, key))
            self.buttons.append(button)

    def _press(self, key: str, *event: Any) -> None:
        if key in self.actions:
            self.actions[key].perform()

    def _set_parameter(self, name: str, flocks: Iterable[int], value: float) -> None:
        """Give a slider's value to the flocks with these indices."""
        for k in flocks:
            setattr(self.simulations[k], name, round(value, 2))

    def toggle_pause(self) -> None:
        self.paused = not self.paused
        pause_button = self.buttons[0]
        if self.paused:
            self.timer.interval = _IDLE_MS
            pause_button.label.set_text("go on (space)")
        else:
            self.timer.interval = self._interval
            pause_button.label.set_text("pause (space)")
        self.figure.canvas.draw_idle()

    def restart(self, start: str) -> None:
        """Replace each flock by a new one with the same parameters, from this start."""
        change: dict[str, Any] = {"start": start}
        self.simulations = [
            Simulation(**sim.parameters | change, threads=sim.threads) for sim in self.simulations
        ]
        self._redraw()

    def save(self) -> None:
        """Write a checkpoint of each flock, and print the commands that go on from it."""
        folder = make_writable_folder(self.out)
        for sim in self.simulations:
            path = _unused_checkpoint_path(folder)
            sim.save(path)
            options = f"--init={shlex.quote(str(path))}"
            model = model_of(sim)
            if model.behaviour:
                options += f" --behaviour {shlex.quote(how_to_name(model))}"
            out = shlex.quote(str(path.with_suffix("")))
            print(f"Saved step {sim.step:,}. To go on from it, in a window or without one:")
            print(f"  python -m hovm watch {options}")
            print(f"  python -m hovm run {options} --out={out}", flush=True)

    def _was_closed(self) -> bool:
        """ipympl sends no close_event, and a closed figure's number may be in use again."""
        return self._manager is not None and self._manager not in Gcf.get_all_fig_managers()

    def next_frame(self) -> None:
        if self._was_closed():
            self.timer.stop()
        elif self.closing:
            plt.close(self.figure)
        elif not self.paused:
            try:
                for sim in self.simulations:
                    sim.advance(self.every)
            except BehaviourError as error:  # a timer would meet it again at every frame
                print(f"Paused, since {error}", file=sys.stderr, flush=True)
                self.toggle_pause()
            self._redraw()

    def _moving_artists(self) -> list[Artist]:
        artists: list[Artist] = []
        for ax in self.panels:
            artists += ax.images
            artists += ax.collections
        return artists + self.lines

    def _redraw(self) -> None:
        """Extend the traces, and show the flocks as they are now."""
        for sim, ax, trace, line in zip(
            self.simulations, self.panels, self.traces, self.lines, strict=True
        ):
            redraw_flock(ax, frame_without_counting(sim))
            trace.append(sim.order)
            line.set_data(self.every * np.arange(1 - len(trace), 1), trace)
        canvas: Any = self.figure.canvas
        if not canvas.supports_blit:
            canvas.draw_idle()
            return
        for artist in self._moving_artists():
            artist.set_animated(True)  # which keeps it out of the background
        if self._background is None:
            canvas.draw()
        else:
            canvas.restore_region(self._background)
            self._draw_moving()
        canvas.blit()

    def _draw_moving(self) -> None:
        for artist in self._moving_artists():
            self.figure.draw_artist(artist)

    def _after_full_draw(self) -> None:
        """A full draw, as after a resize, leaves out what moves: keep it as the background."""
        canvas: Any = self.figure.canvas
        if self.lines[0].get_animated() and not canvas.is_saving():
            self._background = canvas.copy_from_bbox(self.figure.bbox)
            self._draw_moving()


def watch(
    simulations: Simulation | Iterable[Simulation],
    *,
    every: int = 5,
    out: PathLike = "results-watch",
) -> Figure:
    """Run flocks live, above a rolling v_a(t), with sliders for eta, alpha and a behaviour's
    constants. Returns the figure.

    It needs a window, or `%matplotlib widget` in a notebook. Space pauses, r and o restart from
    a random or an ordered state, and s saves a checkpoint. Closing the figure stops the flocks.
    A notebook runs one at a time: a new one closes the last.

    Args:
        simulations: One, or up to four side by side. They advance until a restart replaces them.
        every: Steps between frames.
        out: The folder for checkpoints.
    """
    if isinstance(simulations, Simulation):
        simulations = [simulations]
    sims = list(islice(simulations, _MOST_FLOCKS + 1))
    if not 1 <= len(sims) <= _MOST_FLOCKS:
        raise ValueError(f"a window shows 1 to {_MOST_FLOCKS} simulations side by side")
    every = check("every", every)
    backend = plt.get_backend()
    in_notebook = "ipympl" in backend or backend == "widget"
    if not in_notebook and backend_registry.resolve_backend(backend)[1] is None:
        raise ValueError(
            "there is no display, or no Tk or Qt to open a window on it: `animate` films a flock "
            "instead, and a notebook needs `%matplotlib widget`"
        )
    height = _HEIGHT + _SLIDER_HEIGHT * len(_constants_of(sims))
    figure = plt.figure(figsize=(3.6 * len(sims) + 3, height))
    if in_notebook:
        figure.canvas.supports_blit = False
        while _notebook_figures:  # running a cell again would leave its old flock stepping unseen
            plt.close(_notebook_figures.pop())
        _notebook_figures.append(figure)
    viewer = Viewer(figure, sims, every, out)
    viewer.timer.start()
    # An event loop would only print a KeyboardInterrupt, and go on.
    with handling_stops(lambda *_: setattr(viewer, "closing", True)):
        plt.show()
    return figure
