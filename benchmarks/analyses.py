"""Times the spatial analyses beside the simulation that they follow, and beside freud."""

import contextlib
import io
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import freud
import numpy as np
from timers import equilibrated, seconds

import hovm
from hovm.cli import main as command
from hovm.cli._commands import SPATIAL_ANALYSES

MODEL = {"density": 2, "alpha": 1, "speed": 0.5, "eta": 2.5, "start": "ordered", "threads": 1}
ONE_FRAME = [name for name in SPATIAL_ANALYSES if name != "mean_squared_displacement"]
ALL_ON_ONE_FRAME = f"""
import re, sys, time, hovm
frame = hovm.Simulation(n=int(sys.argv[1]), density=2, seed=1).frame
analyses = [getattr(hovm.analysis, name) for name in {ONE_FRAME}]
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
before, began = peak(), time.perf_counter()
for analysis in analyses: analysis(frame)
print(time.perf_counter() - began, (peak() - before) / 1000)
"""


def whole_trajectory() -> None:
    flags = " ".join(f"--{name} {value}" for name, value in MODEL.items())
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        path = Path(folder, "flock.gsd")
        run = f"run {flags} --n 8192 --steps 100000 --every 500 --trajectory {path} --out {folder}"
        making = seconds(lambda: command([*run.split(), "--quiet"]))
        analysing = seconds(lambda: command(["analyze", str(path), "--quiet"]))
    print(f"200 frames of 8,192 particles: `run` {making:.1f} s, `analyze` {analysing:.1f} s.\n")


def in_freud(frame: hovm.Frame) -> dict[str, Callable[[], object]]:
    """What is nearest to each analysis, with the same bins and reach."""
    half, headings = frame.box[0] / 2, np.pad(frame.headings, ((0, 0), (0, 1)))
    system = freud.box.Box.square(2 * half), np.pad(frame.positions - half, ((0, 0), (0, 1)))
    change = (frame.headings - frame.headings.mean(axis=0)) @ [1, 1j]
    correlation = freud.density.CorrelationFunction(50, 0.999 * half)
    spectrum = freud.diffraction.DiffractionPattern(grid_size=256)
    cube = freud.box.Box.cube(2 * half), system[1]
    return {
        "nematic_order": lambda: freud.order.Nematic().compute(headings),
        "cluster_sizes": lambda: freud.cluster.Cluster().compute(system, neighbors={"r_max": 1}),
        "pair_correlation": lambda: freud.density.RDF(50, 3).compute(system),
        "velocity_correlation": lambda: correlation.compute(system, change),
        "structure_factor": lambda: spectrum.compute(cube),
    }


def each_analysis() -> None:
    def milliseconds(action: Callable[[], object]) -> str:
        return f"{1e3 * np.median([seconds(action) for _ in range(5)]):.1f}"

    freud.parallel.set_num_threads(1)
    frame = equilibrated(2000, n=8192, **MODEL).frame
    theirs = in_freud(frame)
    print("| analysis | hovm, in ms a frame | freud |\n| --- | --- | --- |")
    for name in ONE_FRAME:
        ours = milliseconds(lambda name=name: getattr(hovm.analysis, name)(frame))
        print(f"| `{name}` | {ours} | {milliseconds(theirs[name]) if name in theirs else ''} |")


def large_frames() -> None:
    for n in (10**5, 10**6):
        script = [sys.executable, "-W", "ignore", "-c", ALL_ON_ONE_FRAME, str(n)]
        time, memory = map(float, subprocess.check_output(script).split())
        print(f"All of them on {n:,} particles: {time:.1f} s, and {memory:.0f} MB more memory.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    whole_trajectory()
    each_analysis()
    large_frames()
