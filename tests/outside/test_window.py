"""`watch` in a real window, moved by a real pointer: `tox -e window`."""

import os
import re
import subprocess
import sys
import time

import hovm


def xdotool(*words):
    return subprocess.check_output(["xdotool", *map(str, words)], text=True, timeout=120)


def test_dragging_the_noise_up_destroys_the_order(tmp_path):
    command = [sys.executable, "-m", "hovm", "watch", "--start", "ordered", "--seed", "1"]
    environment = os.environ | {"MPLBACKEND": "TkAgg"}

    def saved():
        xdotool("key", "s")
        lines = [process.stdout.readline() for _ in range(3)]
        return hovm.Simulation.load(tmp_path / re.search(r"--init=(\S+)", lines[1])[1])

    with subprocess.Popen(
        command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            window = xdotool("search", "--sync", "--onlyvisible", "--name", "Figure 1").split()[0]
            time.sleep(3)
            width = int(re.search(r"Geometry: (\d+)", xdotool("getwindowgeometry", window))[1])
            height = width * 70 // 66  # of the figure, above the toolbar
            xdotool("mousemove", "--window", window, width // 2, height // 3, "click", 1)
            xdotool("windowfocus", window)
            assert saved().order > 0.9
            xdotool(
                "mousemove",
                "--window",
                window,
                int(0.22 * width),
                int(0.86 * height),
                "mousedown",
                1,
            )
            xdotool("mousemove", "--window", window, width // 2, int(0.86 * height), "mouseup", 1)
            time.sleep(3)
            noisy = saved()
            assert (round(noisy.eta), noisy.order < 0.2) == (3, True)
            xdotool("key", "space")
            assert saved().step == saved().step
            subprocess.run(["import", "-window", window, "window.png"], check=True)
            xdotool("key", "o")
            assert (saved().step, saved().order) == (0, 1)
            xdotool("key", "space")
            process.terminate()
            process.wait(30)
        finally:
            process.kill()
