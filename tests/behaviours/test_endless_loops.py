"""A second Ctrl-C brings a behaviour out of an endless loop, and Python lives on."""

import signal
import subprocess
import sys
import threading
import time

import pytest

PROGRAM = """
import signal
import hovm
from hovm.cli import main

signal.signal(signal.SIGINT, signal.default_int_handler)


@hovm.behaviour(constants={"stuck": 0.0}, memory={"count": 0.0})
def endless(me, neighbours, p):
    if me.step == 2 and me.id == p.stuck:
        print("looping")
        while me.count >= 0:
            me.count += 1


def flock(**keywords):
    sim = hovm.Simulation(n=3000, behaviour=endless, seed=1, **keywords)
    try:
        sim.advance(5)
    except KeyboardInterrupt:
        stopped_at = sim.step
    sim.update(constants={"stuck": -1})
    sim.advance(1)
    print(stopped_at, sim.step, sim.frame.memory["count"].max())


def study(out):
    keywords = dict(behaviour=endless, n=10, eta=1, t_eq=0, t_sample=4, realizations=1)
    try:
        hovm.sweep(constants={"stuck": [*range(-8, 0), 0]}, out=out, threads=1, **keywords)
    except KeyboardInterrupt:
        print(len(hovm.load(out).runs))


if __name__ == "__main__":
    flock(threads=1)
    flock(threads=2, constants={"stuck": 1})
    flock(threads=2, constants={"stuck": 2})
    study("compiled")
    run = ["run", "--behaviour", "program.py:endless", "--n", "10", "--steps", "5", "--out", "run"]
    print(main(run))
    endless.debug = True
    study("plain")
"""


@pytest.fixture
def program(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-u", "program.py"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        deadline = threading.Timer(120, process.kill)
        deadline.start()
        yield process
        deadline.cancel()
        process.kill()


def test_a_second_ctrl_c_leaves_an_endless_loop(program):
    for expected in ["2 3 0.0", "2 3 0.0", "2 3 0.0", "8", "130", "8"]:
        assert program.stdout.readline().strip() == "looping"
        program.send_signal(signal.SIGINT)
        time.sleep(0.3)  # or the two signals would merge
        program.send_signal(signal.SIGINT)
        assert program.stdout.readline().strip() == expected
    assert program.wait() == 0
