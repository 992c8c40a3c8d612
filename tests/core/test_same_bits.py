import copy
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pins import VARIANTS

from hovm import Simulation, _core


def make(**keywords):
    return Simulation(**{"n": 3500, "eta": 1.5, "seed": 7} | keywords)


def bits(sim, steps=12):
    return sim.run(steps).to_numpy().tobytes() + sim.positions.tobytes() + sim.headings.tobytes()


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_threads_and_instruction_sets(variant, monkeypatch):
    outcomes = set()
    for name in _core.INSTRUCTION_SETS:
        monkeypatch.setenv("HOVM_SIMD", name)
        outcomes |= {bits(make(threads=threads, **variant)) for threads in (1, 2, 3)}
    assert len(outcomes) == 1


def test_a_flock_large_enough_to_prefetch():
    assert bits(make(n=30_000, threads=1), 3) == bits(make(n=30_000, threads=2), 3)


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_chunking_looking_saving_and_copying(variant, tmp_path):
    whole = make(**variant)
    pieces = make(**variant)
    whole.advance(7)
    pieces.run(3)
    pieces.alignment_field()
    pieces.save(tmp_path / "state.npz")
    pieces = Simulation.load(tmp_path / "state.npz")
    pieces.advance(2)
    pieces = copy.deepcopy(pickle.loads(pickle.dumps(pieces)))
    pieces.run(0)
    pieces.run(2)
    assert bits(pieces, 2) == bits(whole, 2)


def test_reseeding_branches_from_one_state():
    trunk = make(n=200)
    trunk.advance(10)
    first, same, other = (copy.copy(trunk) for _ in range(3))
    for branch, seed in ((first, 1), (same, 1), (other, 2)):
        branch.reseed(seed)
        assert np.array_equal(branch.angles, trunk.angles)
    assert bits(first) == bits(same) != bits(other)


def test_python_threads_take_turns():
    shared = make(n=500)
    alone = make(n=500)
    with ThreadPoolExecutor(4) as pool:
        steps = np.concatenate([table.step for table in pool.map(shared.run, [20] * 16)])
    alone.advance(320)
    assert sorted(steps) == list(range(1, 321))
    assert bits(shared) == bits(alone)


def threaded_bits():
    return bits(make(threads=2))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_child_does_not_hang_after_the_parent_used_threads():
    expected = threaded_bits()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(threaded_bits).get(timeout=120) == expected
