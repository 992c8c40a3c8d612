"""The timing behind estimates."""

import time

import hovm
from hovm.studies import _cost


def test_a_stall_is_not_taken_for_work(monkeypatch):
    advance, lengths = hovm.Simulation.advance, []

    def stalling(sim, steps):
        time.sleep(0 if lengths else 0.05)
        lengths.append(steps)
        advance(sim, steps)

    monkeypatch.setattr(hovm.Simulation, "advance", stalling)
    _cost._seconds_per_particle_step.cache_clear()
    hovm.estimate(n=10, eta=1)
    assert len(lengths) > 1
