"""Every example runs, at a small size."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import hovm

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_script(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(script)["main"](n=40, steps=100, realizations=4)
    plt.close("all")
    assert len(list(tmp_path.glob("*.png"))) == 1


def test_job_array(tmp_path):
    study = (EXAMPLES / "study.toml").read_text().replace("300", "20").replace("64", "1")
    (tmp_path / "study.toml").write_text(study)
    for task in "0123":
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        environment = os.environ | {"SLURM_ARRAY_TASK_ID": task, "PATH": path}
        subprocess.run(
            ["bash", EXAMPLES / "job_array.sh"], cwd=tmp_path, env=environment, check=True
        )
    assert hovm.load(tmp_path / "results-array").finished_runs == 7


ANOTHER_WATCH = """
other, step = hovm.Simulation(n=20), sim.step
hovm.plot.watch(other)
while other.step < 15: await asyncio.sleep(0.1)
assert sim.step == step
"""
CLOSING = """
import matplotlib.pyplot as plt
plt.close("all")
step, _ = other.step, plt.figure()
await asyncio.sleep(1)
assert other.step == step
"""


def test_notebook(tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(EXAMPLES / "first_flock.ipynb", 4)
    later = "import asyncio\nwhile sim.step < 3015: await asyncio.sleep(0.1)"
    notebook.cells.append(nbformat.v4.new_code_cell(later))  # the flock goes on between cells
    for code in (ANOTHER_WATCH, CLOSING):
        notebook.cells.append(nbformat.v4.new_code_cell(code))
    nbclient.execute(notebook, cwd=tmp_path, timeout=120)
    (shown,) = notebook.cells[3].outputs
    assert "application/vnd.jupyter.widget-view+json" in shown.data
