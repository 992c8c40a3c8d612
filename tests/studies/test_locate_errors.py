"""The search of `locate`, fed with synthetic runs whose susceptibility peak is known."""

from functools import cache

import numpy as np
import pandas as pd

from hovm.analysis.series import pool_moments
from hovm.model import resolve
from hovm.storage import Point
from hovm.studies._search import Search

CENTRE, WIDTH = 1.42, 0.025


@cache
def measured(eta, runs, seed):
    """Runs that stick at very different orders, symmetrically about the centre."""
    luck = np.random.default_rng([seed, round(eta * 1e9)]).normal(size=runs)
    v = 0.46 + 0.4 * np.tanh(((CENTRE - eta) / WIDTH + luck) / 2)
    moments = np.column_stack([v, v**2 + 4e-4, v**4 + 24e-4 * v**2 + 48e-8])
    return {"eta": eta, "realizations": runs} | pool_moments(moments, 200)


def deviation_in_errors(seed):
    search = Search(Point(resolve(n=200), 0, 1), 0.5, 6.3, tolerance=0.01, max_runs=4000)
    steps = search.requests()
    wanted = next(steps)
    try:
        while True:
            rows = [measured(point.model.eta, runs, seed) for point, runs in wanted.items()]
            wanted = steps.send(pd.DataFrame(rows))
    except StopIteration:
        assert search.status == "located"
        return abs(search.found["eta_c"] - CENTRE) / search.found["eta_c_err"]


def test_it_does_not_zoom_in_on_a_noisy_spike():
    deviations = np.array([deviation_in_errors(seed) for seed in range(40)])
    assert 0.55 < np.mean(deviations < 1) < 0.9
    assert np.mean(deviations > 3) <= 0.05
