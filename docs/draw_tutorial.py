"""Draws the tutorial's pictures, by running the code that stands in it.

python docs/draw_tutorial.py
"""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import hovm
from hovm.plot._live import Viewer

DOCS = Path(__file__).resolve().parent
FIGURES = DOCS / "figures"


def draw_window() -> None:
    """The window of `watch --alpha 1`, after the noise was slowly dragged up."""
    figure = plt.figure(figsize=(6.6, 7))
    viewer = Viewer(figure, [hovm.Simulation(alpha=1, seed=0)], every=5, out="results-watch")
    viewer.eta_slider.drawon = False
    for eta in np.linspace(viewer.eta_slider.val, 4, 400):
        viewer.eta_slider.set_val(eta)
        viewer.next_frame()
    hovm.plot.save(figure, FIGURES / "watch.png", dpi=90)


def draw_results() -> None:
    page = (DOCS / "tutorial.md").read_text()
    names: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for code in re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
            exec(code, names)
        for name in ("pairs", "triads", "approach"):
            shutil.copy(f"{name}.png", FIGURES / f"tutorial-{name}.png")
    hovm.plot.save(names["ax"], FIGURES / "tutorial-polite.png", dpi=90)


if __name__ == "__main__":
    draw_window()
    draw_results()
