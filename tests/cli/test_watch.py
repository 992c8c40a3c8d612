"""The live window's logic, without a window. tests/outside/test_window.py opens a real one."""

import re

import numpy as np
import pytest
from matplotlib.backend_bases import KeyEvent
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import hovm
from hovm.plot._live import Viewer


def viewer_of(*sims):
    return Viewer(FigureCanvasAgg(Figure(dpi=40)).figure, list(sims), 40, "saved")


def press(viewer, key):
    canvas = viewer.figure.canvas
    canvas.callbacks.process("key_press_event", KeyEvent("key_press_event", canvas, key))


def test_sliders_and_keys(cli, capsys):
    viewer = viewer_of(*(hovm.Simulation(n=200, alpha=a, eta=0.5, seed=1) for a in (0, 1)))
    press(viewer, "o")
    viewer.next_frame()
    assert min(line.get_ydata()[-1] for line in viewer.lines) > 0.9
    viewer.eta_slider.set_val(3)
    for _ in range(3):
        viewer.next_frame()
    triadic, pairwise = (line.get_ydata()[-1] for line in viewer.lines)
    assert triadic < 0.3 < 0.5 < pairwise
    viewer.alpha_sliders[0].set_val(0.5)
    assert [sim.alpha for sim in viewer.simulations] == [0.5, 1]
    (arrows,) = viewer.panels[1].collections
    assert np.array_equal(arrows.get_offsets(), viewer.simulations[1].positions)
    press(viewer, "s")
    line = re.findall("python -m hovm (run .*)", capsys.readouterr().out)[1]
    assert f"order {pairwise:.6f}" in cli(f"{line} --steps 0")


@pytest.mark.parametrize(("keywords", "images"), [({"n": 6000}, 1), ({"n": 50, "dim": 3}, 0)])
def test_large_and_spatial_flocks(keywords, images):
    viewer = viewer_of(hovm.Simulation(**keywords))
    viewer.next_frame()
    viewer.next_frame()
    assert len(viewer.panels[0].images) == images


def test_without_a_display_it_points_to_animate(cli):
    error = cli("watch --alpha 0 1", status=2)
    assert (error.count("\n"), "`animate`" in error) == (1, True)
