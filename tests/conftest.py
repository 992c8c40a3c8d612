import os

import pytest
from hypothesis import HealthCheck, settings
from pandas.testing import assert_frame_equal

from hovm import _core
from hovm.execution import _run

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(params=_core.INSTRUCTION_SETS)
def instruction_set(request, monkeypatch):
    monkeypatch.setenv("HOVM_SIMD", request.param)
    return request.param


@pytest.fixture
def assert_same_tables():
    def compare(first, second):
        assert_frame_equal(first.summary, second.summary, check_exact=True)
        assert_frame_equal(first.runs, second.runs, check_exact=True)

    return compare


@pytest.fixture
def steps_taken(monkeypatch):
    """The length of every piece of a run that a local study computes."""
    taken, advance = [], _run.Run.advance

    def counting(self, most):
        taken.append(steps := advance(self, min(most, 37)))
        return steps

    monkeypatch.setattr(_run.Run, "advance", counting)
    return taken
