"""A window in which flocks move while their parameters are changed."""

import shlex
import sys
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from itertools import count, islice
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib._pylab_helpers import Gcf
from matplotlib.backends import backend_registry
from matplotlib.figure import Figure
from matplotlib.widgets import Button, Slider

from hovm._support import PathLike, handling_stops, make_writable_folder
from hovm.behaviours import BehaviourError, how_to_name
from hovm.model import check, constants_in
from hovm.plot._snapshot import explain_colours, redraw_flock, snapshot
from hovm.plot._style import COLOURS, caption, verbatim
from hovm.simulation import Simulation, model_of, plain_frame

_MOST_FLOCKS = 4
_HEIGHT, _SLIDER_HEIGHT = 7, 0.3  # inches
_FRAMES_IN_TRACE = 600
_PAUSE_MS = 1  # between frames, for the window to answer
_IDLE_MS = 100  # while paused, and where each frame travels to a browser as a whole picture
_in_notebook: list[Figure] = []  # the one that is running


def _constants_of(sims: list[Simulation]) -> dict[str, float]:
    """Where flocks differ in one, its slider begins at the first's value."""
    return {k: v for sim in sims[::-1] for k, v in constants_in(model_of(sim).constants).items()}


class Viewer:
    def __init__(self, figure: Figure, sims: list[Simulation], every: int, out: PathLike) -> None:
        self.figure, self.simulations, self.every, self.out = figure, sims, every, out
        self.paused, self.closing, self._background = False, False, None
        self.traces: list[deque[float]] = [deque(maxlen=_FRAMES_IN_TRACE) for _ in sims]
        self._board: Any = figure
        self.constant_sliders: dict[str, Slider] = {}
        if constants := _constants_of(sims):
            heights = [_HEIGHT, figure.get_figheight() - _HEIGHT]
            self._board, below = np.ravel(figure.subfigures(2, 1, False, height_ratios=heights))
            self._lay_out_constants(below, constants)
        self._lay_out_pictures()
        self._lay_out_controls()
        canvas = figure.canvas
        self._manager = canvas.manager
        self._interval = _PAUSE_MS if canvas.supports_blit else _IDLE_MS
        if (handler := getattr(canvas.manager, "key_press_handler_id", None)) is not None:
            canvas.mpl_disconnect(handler)  # its keys are ours
        self.timer = canvas.new_timer(self._interval)
        self.timer.add_callback(self.next_frame)
        # Through lambdas the canvas holds the viewer alive; a bound method it would not.
        canvas.mpl_connect("draw_event", lambda _: self._after_full_draw())
        canvas.mpl_connect("key_press_event", lambda event: self._press(getattr(event, "key", "")))
        canvas.mpl_connect("close_event", lambda _: self.timer.stop())

    def _lay_out_constants(self, space: Any, constants: dict[str, float]) -> None:
        for k, (name, value) in enumerate(reversed(constants.items())):
            place = space.add_axes((0.18, (k + 0.25) / len(constants), 0.7, 0.6 / len(constants)))
            ends = sorted((0, 3 * value)) if value else (-1, 1)
            slider = Slider(
                place, verbatim(name), ends[0], ends[1], valinit=value, valfmt="%.3g", color="0.4"
            )
            slider.on_changed(partial(self._set_constant, name))
            self.constant_sliders[name] = slider

    def _set_constant(self, name: str, value: float) -> None:
        for sim in self.simulations:
            if name in _constants_of([sim]):
                sim.update(constants={name: float(f"{value:.3g}")})

    def _lay_out_pictures(self) -> None:
        sims, figure = self.simulations, self._board
        grid = figure.add_gridspec(
            1, len(sims), left=0.04, right=0.98, bottom=0.42, top=0.92, wspace=0.05
        )
        self.panels = [figure.add_subplot(grid[k]) for k in range(len(sims))]
        for sim, ax in zip(sims, self.panels, strict=True):
            snapshot(sim, ax, colorbar=False).set(xticks=[], yticks=[], xlabel="", ylabel="")
        explain_colours(self.panels, plain_frame(sims[0]))
        models = pd.DataFrame([sim.parameters for sim in sims])
        caption(self.figure, models.drop(columns=["eta", "alpha", "start", "constants"]))
        trace = figure.add_axes((0.1, 0.25, 0.86, 0.14))
        trace.set(xlim=(-self.every * _FRAMES_IN_TRACE, 0), ylim=(0, 1.02))
        trace.set(xlabel="steps ago", ylabel="order $v_a$")
        trace.xaxis.set_major_formatter(lambda steps, _: f"{abs(steps):g}")
        self.lines = [trace.plot([], [], color=colour)[0] for colour in COLOURS[: len(sims)]]

    def _lay_out_controls(self) -> None:
        sims, figure = self.simulations, self._board
        place = figure.add_axes((0.1, 0.125, 0.8, 0.03))
        self.eta_slider = Slider(
            place,
            r"noise $\eta$",
            0,
            max(6.3, sims[0].eta),
            valinit=sims[0].eta,
            valfmt="%.2f",
            color="0.4",
        )
        self.eta_slider.on_changed(partial(self._set, "eta", range(len(sims))))
        self.alpha_sliders, width = [], 0.93 / len(sims)
        for k, sim in enumerate(sims):
            place = figure.add_axes((0.1 + k * width, 0.08, width - 0.13, 0.03))
            slider = Slider(
                place, r"$\alpha$", 0, 1, valinit=sim.alpha, valfmt="%.2f", color=COLOURS[k]
            )
            slider.on_changed(partial(self._set, "alpha", [k]))
            self.alpha_sliders.append(slider)
        self.actions: dict[str, tuple[str, Callable[[], None]]] = {
            " ": ("pause (space)", self.toggle_pause),
            "r": ("random start (r)", partial(self.restart, "random")),
            "o": ("ordered start (o)", partial(self.restart, "ordered")),
            "s": ("save (s)", self.save),
        }
        self.buttons = []
        for k, (key, (text, _)) in enumerate(self.actions.items()):
            button = Button(
                figure.add_axes((0.04 + 0.235 * k, 0.015, 0.215, 0.045)), text, useblit=False
            )
            button.on_clicked(partial(self._press, key))
            self.buttons.append(button)

    def _press(self, key: str, *event: Any) -> None:
        if key in self.actions:
            self.actions[key][1]()

    def _set(self, name: str, which: Iterable[int], value: float) -> None:
        for k in which:
            setattr(self.simulations[k], name, round(value, 2))

    def toggle_pause(self) -> None:
        self.paused = not self.paused
        self.timer.interval = _IDLE_MS if self.paused else self._interval
        self.buttons[0].label.set_text("go on (space)" if self.paused else "pause (space)")
        self.figure.canvas.draw_idle()

    def restart(self, start: str) -> None:
        change: dict[str, Any] = {"start": start}
        self.simulations = [
            Simulation(**sim.parameters | change, threads=sim.threads) for sim in self.simulations
        ]
        self._show()

    def save(self) -> None:
        folder = make_writable_folder(self.out)
        for sim in self.simulations:
            path = next(p for k in count(1) if not (p := Path(folder, f"flock-{k}.npz")).exists())
            sim.save(path)
            name, further = shlex.quote(str(path)), shlex.quote(str(path.with_suffix("")))
            if (model := model_of(sim)).behaviour:
                name += f" --behaviour {shlex.quote(how_to_name(model))}"
            print(f"Saved step {sim.step:,}. To go on from it, in a window or without one:")
            print(f"  python -m hovm watch --init={name}")
            print(f"  python -m hovm run --init={name} --out={further}", flush=True)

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
            self._show()

    def _moving_artists(self) -> list[Any]:
        return [*(a for ax in self.panels for a in (*ax.images, *ax.collections)), *self.lines]

    def _show(self) -> None:
        for sim, ax, trace, line in zip(
            self.simulations, self.panels, self.traces, self.lines, strict=True
        ):
            redraw_flock(ax, plain_frame(sim))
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
    sims = (
        [simulations]
        if isinstance(simulations, Simulation)
        else list(islice(simulations, _MOST_FLOCKS + 1))
    )
    if not 1 <= len(sims) <= _MOST_FLOCKS:
        raise ValueError(f"a window shows 1 to {_MOST_FLOCKS} simulations side by side")
    every, backend = check("every", every), plt.get_backend()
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
        while _in_notebook:  # running a cell again would leave its old flock stepping unseen
            plt.close(_in_notebook.pop())
        _in_notebook.append(figure)
    viewer = Viewer(figure, sims, every, out)
    viewer.timer.start()
    # An event loop would only print a KeyboardInterrupt, and go on.
    with handling_stops(lambda *_: setattr(viewer, "closing", True)):
        plt.show()
    return figure
