import json
import os
import signal
from contextlib import contextmanager

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hovm import Simulation, _native
from hovm._support import _machine


def test_run_reports_a_row_after_each_step():
    sim = Simulation(n=50, density=4, eta=1, seed=1)
    sim.advance(3)
    series = sim.run(4)
    assert list(series) == ["step", "px", "py", "order"]
    assert series.step.tolist() == [4, 5, 6, 7]
    assert series.order.iloc[-1] == sim.order
    assert_allclose(series.iloc[-1][["px", "py"]] @ [1, 1j], np.exp(1j * sim.angles).mean())


def test_eta_and_alpha_change_between_runs():
    sim = Simulation(n=200, eta=6.28, alpha=0, seed=1)
    assert sim.run(50).order.mean() < 0.15
    sim.eta = 0
    sim.alpha = 1
    assert sim.run(500).order.iloc[-1] > 0.99
    with pytest.raises(ValueError, match="alpha"):
        sim.alpha = 2
    with pytest.raises(AttributeError):
        sim.speed = 1
    assert sim.alpha == 1


def test_starts():
    assert Simulation(start="ordered").order == 1
    assert Simulation(start="random", seed=0).order < 0.1
    assert Simulation(n=1).seed != Simulation(n=1).seed


def test_to_frame():
    table = Simulation.from_state([[1, -1]], [np.pi / 2], box=(4, 3), speed=2).to_frame()
    assert table.iloc[0].to_dict() == pytest.approx(
        {"x": 1, "y": 2, "theta": np.pi / 2, "vx": 0, "vy": 2}
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"eta": float("nan")}, "eta must be a finite number of at least 0, not nan"),
        ({"eta": float("inf")}, "eta"),
        ({"eta": -1}, "eta"),
        ({"eta": "1"}, "eta"),
        ({"eta": [1, 2]}, "eta"),
        ({"alpha": 1.1}, "alpha must be a finite number from 0 to 1, not 1.1"),
        ({"n": 0}, "n must"),
        ({"n": 2.5}, "n must"),
        ({"n": True}, "n must"),
        ({"n": 1e12}, "n must"),
        ({"box": (1, 2, 3, 4)}, "box"),
        ({"box": 0}, "box"),
        ({"density": 0}, "density"),
        ({"radius": 0}, "radius"),
        ({"n": 100, "box": 10, "density": 5}, "box and density conflict"),
        ({"rule": "paper"}, "'figures', 'equations'"),
        ({"n": 5, "nearest": 5}, "nearest"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"densty": 1}, "nearest valid one is 'density'"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(ValueError, match=message):
        Simulation(**keywords)


@pytest.mark.parametrize(
    ("positions", "angles", "message"),
    [
        ([[0, 0], [1, np.nan]], [0, 0], "particle 1"),
        ([[0, 0]], [0, 0], "shape"),
        (np.empty((0, 2)), [], "n must"),
        ([["a", 0]], [0], "positions"),
    ],
)
def test_bad_states(positions, angles, message):
    with pytest.raises(ValueError, match=message):
        Simulation.from_state(positions, angles, box=5)


def test_more_than_memory_holds_is_refused(monkeypatch):
    monkeypatch.setattr(_machine, "available_memory", lambda: 10**9)
    with pytest.raises(ValueError, match="n = 100,000,000 needs about"):
        Simulation(n=1e8)
    with pytest.raises(ValueError, match="advance"):
        Simulation(n=1).run(1e12)


def test_unknown_instruction_set(monkeypatch):
    monkeypatch.setenv("HOVM_SIMD", "mmx")
    with pytest.raises(ValueError, match="HOVM_SIMD"):
        Simulation()


def test_default_threads_respect_the_environment(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1, 2}, raising=False)
    monkeypatch.setattr(_machine, "_cgroups", lambda _: [])
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    large = Simulation(n=50_000)
    assert large.threads == (3 if _native.OPENMP else 1)
    assert Simulation(n=1000).threads == 1
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert large.threads == 1


@contextmanager
def alarm(handler):
    previous = signal.signal(signal.SIGALRM, handler)
    signal.setitimer(signal.ITIMER_REAL, 0.1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


@pytest.mark.parametrize("n", [3000, 2_000_000], ids=["between steps", "in the first sort"])
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("variant", [{}, {"precision": "fixed"}, {"nearest": 3}], ids=str)
def test_interrupt_leaves_a_whole_step(variant, threads, n):
    sim, reference = (Simulation(n=n, seed=1, threads=threads, **variant) for _ in range(2))
    with alarm(signal.default_int_handler), pytest.raises(KeyboardInterrupt):
        sim.advance(10**12)
    sim.advance(1)
    reference.advance(sim.step)
    assert_array_equal(sim.angles, reference.angles)


def test_interrupt_inside_one_endless_step():
    angles = np.linspace(-3, 3, 20_000)
    sim = Simulation.from_state(np.ones((20_000, 2)), angles, box=5, reduction="pairs")
    with alarm(signal.default_int_handler), pytest.raises(KeyboardInterrupt):
        sim.advance(1)
    assert sim.step == 0
    assert_allclose(sim.angles, angles, atol=1e-15)


def test_signal_handler_can_save_but_not_step(tmp_path):
    sim = Simulation(seed=1)

    def handler(*_):
        sim.save(tmp_path / "state.npz")
        sim.advance(1)

    with alarm(handler), pytest.raises(RuntimeError, match="signal handler"):
        sim.advance(10**12)
    saved = Simulation.load(tmp_path / "state.npz")
    assert_array_equal(saved.run(5), sim.run(5))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda header, arrays: header.update(format_version=99), "newer hovm"),
        (lambda header, arrays: header.update(format="other"), "not a hovm simulation"),
        (lambda header, arrays: arrays["state"][0].fill(np.nan), "outside the box"),
        (lambda header, arrays: arrays["state"][2].fill(3), "unit vector"),
        (lambda header, arrays: arrays["ids"].fill(1), "permutation"),
        (lambda header, arrays: arrays.pop("ids"), "ids"),
    ],
)
def test_spoilt_checkpoints(tmp_path, spoil, message):
    path = tmp_path / "state.npz"
    Simulation(n=10).save(path)
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(str(arrays.pop("header")))
    spoil(header, arrays)
    np.savez(path, header=json.dumps(header), **arrays)
    with pytest.raises(ValueError, match=message):
        Simulation.load(path)


def test_truncated_checkpoint(tmp_path):
    path = tmp_path / "state.npz"
    Simulation(n=10).save(path)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(ValueError, match="damaged"):
        Simulation.load(path)
