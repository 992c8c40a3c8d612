import gc
import os
import sys

import pytest
from hypothesis import HealthCheck, settings
from matplotlib.figure import Figure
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
    taken = []
    advance = _run.Run.advance

    def counting(self, most):
        steps = advance(self, min(most, 37))
        taken.append(steps)
        return steps

    monkeypatch.setattr(_run.Run, "advance", counting)
    return taken


@pytest.fixture(autouse=True)
def rough_figures(request, monkeypatch):
    """Laying a figure out and rendering it cost more than most tests' physics. The tests of the
    plots and the examples still do both in full."""
    if not request.module.__name__.endswith(("test_plots", "test_watch", "test_examples")):
        save = Figure.savefig

        def roughly(figure, *arguments, **keywords):
            figure.set_layout_engine("none")
            save(figure, *arguments, **keywords | {"dpi": 20})

        monkeypatch.setattr(Figure, "savefig", roughly)


@pytest.fixture(autouse=True)
def forget_users_files(monkeypatch, tmp_path_factory):
    """Loading a user's file extends the path and leaves a module, which later tests would find."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    before = set(sys.modules)
    yield
    for name in set(sys.modules) - before:
        file = vars(sys.modules[name]).get("__file__") or ""
        if file.startswith(str(tmp_path_factory.getbasetemp())):
            del sys.modules[name]


def pytest_collection_finish():
    gc.collect()
    gc.freeze()  # or each collection walks all that the tests have imported
    gc.set_threshold(20_000)
