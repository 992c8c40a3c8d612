"""Timers for hovm and its peers. A timer gives nanoseconds per particle-step on each call."""

import os
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

import numba_baseline
import numpy as np
import vicsek

import hovm

Timer = Callable[[], float]
SAMPLE_SECONDS = 0.06


def stepping(
    advance: Callable[[int], Any], n: int, sample_seconds: float = SAMPLE_SECONDS
) -> Timer:
    advance(1)  # compiles, and touches the memory
    steps = max(2, int(sample_seconds * 3 / seconds(lambda: advance(3))))
    return lambda: seconds(lambda: advance(steps)) / steps / n * 1e9


def seconds(action: Callable[[], Any]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def equilibrated(steps: int = 3000, **keywords: Any) -> hovm.Simulation:
    sim = hovm.Simulation(seed=1, **keywords)
    sim.advance(steps)
    return sim


def hovm_timer(
    state: hovm.Simulation, simd: str = "", sample_seconds: float = SAMPLE_SECONDS, **changes: Any
) -> Timer:
    keywords = state.parameters
    keywords |= {"seed": 2, "threads": 1} | changes
    with mock.patch.dict(os.environ, {"HOVM_SIMD": simd} if simd else {}):
        sim = hovm.Simulation.from_state(state.positions, state.headings, **keywords)
    return stepping(sim.advance, sim.n, sample_seconds)


def numba_timer(state: hovm.Simulation, form: int) -> Timer:
    """Checks one noiseless step against hovm's first, so that both do the same work."""
    rows = np.array([*state.positions.T, np.cos(state.angles), np.sin(state.angles)])
    speed, stepped = state.parameters["speed"], rows.copy()
    numba_baseline.advance(stepped, *state.box, 0.0, speed, form, 1)
    triads = "triangles" if form == numba_baseline.TRIANGLES else "others"
    twin = hovm.Simulation.from_state(
        state.positions, state.angles, box=state.box, eta=0, triads=triads,
        alpha=float(form == numba_baseline.PAIRWISE),
    )  # fmt: skip
    twin.advance(1)
    np.testing.assert_allclose(np.sort(stepped[2]), np.sort(np.cos(twin.angles)), atol=1e-8)
    return stepping(
        lambda steps: numba_baseline.advance(rows, *state.box, state.eta, speed, form, steps),
        state.n,
    )


def pyvicsek_timer(state: hovm.Simulation) -> Timer:
    """pyvicsek has only pairwise alignment with vectorial noise, which would soon change the
    state; so every sample starts from the given one."""
    side, speed = state.box[0], state.parameters["speed"]
    particles = vicsek.initialize_random_particles(state.n, side, speed, 2, seed=1)
    model = vicsek.Vicsek(side, particles, 1.0, speed, noise_factor=0.5, seed=1)
    positions, velocities = state.positions, state.to_frame()[["vx", "vy"]].to_numpy()

    def advance(steps: int) -> None:
        model.positions, model.velocities = positions, velocities
        for _ in range(steps):
            model.step()

    return stepping(advance, state.n)


def interleave(timers: dict[str, Timer], rounds: int) -> dict[str, np.ndarray]:
    """Take turns, so that a slow spell of the machine hits all timers alike."""
    samples = np.array([[timer() for timer in timers.values()] for _ in range(rounds)])
    return dict(zip(timers, samples.T, strict=True))
