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


def test_a_long_study_is_told_once_of_fixed_precision(tmp_path, monkeypatch, capsys):
    rates = {"double": 3e-4, "fixed": 1e-4}
    monkeypatch.setattr(_cost, "_seconds_per_particle_step", lambda model: rates[model.precision])
    monkeypatch.setattr(_cost, "_SURELY_SHORT", 0)
    monkeypatch.setattr(_cost, "_offered", [])
    long = {"n": 200, "eta": 1, "t_eq": 5000, "t_sample": 10, "realizations": 2, "threads": 1}

    def said(folder, **changes):
        hovm.sweep(**long | changes, out=tmp_path / folder)
        return capsys.readouterr().err

    assert said("short", t_eq=10) == said("unsupported", vision=3) == said("short") == ""
    assert "about 3.0 times as fast" in said("long")
    assert said("another") == said("followed", precision="fixed") == ""
