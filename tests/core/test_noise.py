import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from hovm import Simulation, _core

N = 20_000
NO_CORRELATION = 4.5 / np.sqrt(N)


def kicks(eta, seed=0, steps=1, **keywords):
    """Lone particles keep their heading, so each turn is pure noise."""
    sim = Simulation(n=N, box=1e6, eta=eta, seed=seed, **keywords)
    angles = [sim.angles]
    for _ in range(steps):
        sim.advance(1)
        angles.append(sim.angles)
    return np.angle(np.exp(1j * np.diff(angles, axis=0)))


@pytest.mark.parametrize(
    ("key", "counter", "expected"),
    [  # Random123's known answers for Threefry-2x32-20, second word first
        (0, 0, 0x99BA4EFE_6B200159),
        (2**64 - 1, 2**64 - 1, 0xBB002BE7_1CB996FC),
        (0x03707344_13198A2E, 0x85A308D3_243F6A88, 0x483DF7A0_C4923A9C),
    ],
)
def test_generator_is_threefry(key, counter, expected):
    assert _core.random_bits(key, counter) == expected


@pytest.mark.parametrize("eta", [1e-3, 1.59, 2 * np.pi])
def test_noise_is_uniform(eta):
    assert stats.kstest(kicks(eta)[0] / eta, stats.uniform(-0.5, 1).cdf).pvalue > 1e-3


def test_kick_is_eta_times_the_same_draw():
    draw = kicks(1.0)[0]
    for eta in (0.1, 6.0, 9.0, 100.0):
        assert_allclose(np.exp(1j * kicks(eta)[0]), np.exp(1j * eta * draw), atol=1e-12)


@pytest.mark.parametrize("noise", ["angular", "vectorial"])
def test_enormous_noise_is_full_noise(noise):
    turns = kicks(1e300, noise=noise)[0]
    assert stats.kstest(turns, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3


def test_noise_is_uncorrelated_across_particles_steps_and_seeds():
    first, second = kicks(2.0, seed=0, steps=2)
    next_seed = kicks(2.0, seed=1)[0]
    start = Simulation(n=N, box=1e6, seed=0)
    columns = [first, np.roll(first, 1), second, next_seed, start.angles, *start.positions.T]
    assert np.abs(np.corrcoef(columns) - np.eye(len(columns))).max() < NO_CORRELATION


def test_lone_particles_drift_nowhere():
    sim = Simulation(n=N, box=1e6, alpha=0, eta=0.5, seed=3)
    assert sim.run(100).order.max() < NO_CORRELATION


@pytest.mark.parametrize("eta", [0.3, 2.5])
@pytest.mark.parametrize("alpha", [0.0, 0.5, 1.0])
def test_vectorial_noise_adds_a_unit_vector_to_the_field(eta, alpha):
    z = np.exp(1j * kicks(2 * np.pi, seed=5)[0][:500])  # the same draws, as whole turns
    sim = Simulation(n=500, density=8, eta=eta, alpha=alpha, noise="vectorial", seed=5)
    expected = sim.alignment_field() @ (1, 1j) + eta * z
    sim.advance(1)
    assert_allclose(np.exp(1j * sim.angles), expected / abs(expected), atol=1e-10)
