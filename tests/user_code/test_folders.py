"""Edited code is never pooled, and unedited code always goes on."""

import importlib
import multiprocessing
import shutil
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

import hovm
from hovm.behaviours import _registry
from hovm.execution import _run, _scheduler

FIXTURES = Path(__file__).parents[1] / "fixtures"
SMALL = {"n": 12, "eta": 1, "t_eq": 5, "t_sample": 10, "realizations": 2, "threads": 1}
LEVEL = "def level(frame):\n    return 1\n"
EDITED = LEVEL.replace("1", "2")
REFUSAL = "two versions of the observable level: level has changed"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(_registry, "DECLARED", set())
    _registry.BY_RECORD.clear()
    yield
    sys.modules.pop("own", None)


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(int).result()  # so that it begins without any test's folder on its path
        yield pool


def sweep(source, study=hovm.sweep, **keywords):
    Path("own.py").write_text(source)
    return study(**SMALL | {"observables": ["own.py:level"], "out": "folder"} | keywords)


def test_an_edited_observable_is_refused_everywhere():
    sweep(LEVEL)
    for keywords in ({"realizations": 4}, {}, {"shard": (1, 2)}, {"study": hovm.estimate}):
        with pytest.raises(ValueError, match=REFUSAL):
            sweep(EDITED, **keywords)
    assert sweep(EDITED, out="other", seed=1).summary["level"].item() == 2
    with pytest.raises(ValueError, match=REFUSAL):
        hovm.merge(["folder", "other"], "both")
    hovm.merge(["folder"], "copy")
    with pytest.raises(ValueError, match=REFUSAL):
        sweep(EDITED, out="copy")
    assert sweep(LEVEL, realizations=4).runs["level"].tolist() == [1] * 4


@pytest.mark.parametrize("shard", [None, (0, 2)])
def test_a_mistake_that_left_no_run_can_be_corrected(shard):
    with pytest.raises(ValueError, match="folder holds no result of it yet"):
        sweep(LEVEL.replace("1", "1 / 0"), shard=shard)
    assert sweep(EDITED, shard=shard).summary["level"].item() == 2
    with pytest.raises(ValueError, match=REFUSAL):
        sweep(LEVEL)


def test_a_shard_stops_if_another_has_brought_an_edit(monkeypatch):
    rows = _run.Run.rows

    def overtaken(run):
        monkeypatch.setattr(_run.Run, "rows", rows)
        sweep(EDITED, shard=(1, 2))
        return rows(run)

    monkeypatch.setattr(_run.Run, "rows", overtaken)
    with pytest.raises(ValueError, match=REFUSAL):
        sweep(LEVEL, shard=(0, 2))
    assert hovm.load("folder").runs["level"].tolist() == [2]


@pytest.mark.parametrize(("fails_at", "has_samples"), [(7, False), (11, True)])
def test_a_paused_run_binds_once_it_has_samples(monkeypatch, fails_at, has_samples):
    monkeypatch.setattr(_scheduler, "TASK_SECONDS", 0)
    keywords = {"realizations": 1, "observe_every": 2}
    with pytest.raises(ValueError, match="new folder" if has_samples else "run the study again"):
        sweep(LEVEL.replace("1", f"1 / (frame.step - {fails_at})"), **keywords)
    assert hovm.load("folder").paused_runs == 1
    if has_samples:
        with pytest.raises(ValueError, match=REFUSAL):
            sweep(EDITED, **keywords)
    else:
        assert sweep(EDITED, **keywords).summary["level"].item() == 2


LOGGING = """
import threading
LOG, CUT, LOCK = [], [1], threading.Lock()
def level(frame):
    with LOCK:
        LOG.append(frame.step)
    return CUT[0]
"""


def test_state_is_warned_of_stays_the_scripts_and_is_no_edit():
    with pytest.warns(UserWarning, match="level keeps state between calls, in LOG\\.") as caught:
        sweep(LOGGING)
    assert caught[0].filename == __file__
    own = importlib.import_module("own")
    assert own.LOG == [15, 15]
    with pytest.warns(UserWarning, match="keeps state"):
        assert sweep(LOGGING, realizations=3).finished_runs == 3
    own.CUT[0] = 2
    with pytest.raises(ValueError, match=": CUT has changed"):
        sweep(LOGGING, realizations=4)


@pytest.mark.filterwarnings("ignore:.*keeps state")
def test_a_cache_that_an_earlier_study_filled_is_no_constant():
    source = "CACHE = {}\ndef level(frame):\n    return CACHE.setdefault(frame.step, 1)\n"
    sweep(source, out=None)
    sweep(source)
    del sys.modules["own"]  # as in a new process
    assert sweep(source, realizations=3).finished_runs == 3


SENT = """
import enum, math, typing
import hovm

class Wind(typing.NamedTuple):
    x: float
class Side(enum.IntEnum):
    LEFT = 3
WIND = Wind(0.5)

@hovm.behaviour(debug=True)
def blown(me, neighbours, p):
    me.ux += WIND.x * Side.LEFT

class Level:
    __name__ = "level"
    calls = 0
    def __call__(self, frame):
        self.calls += 1
        return WIND.x * Side.LEFT
level = Level()
"""


def test_a_worker_needs_no_file_and_reports_state(pool, assert_same_tables):
    Path("own.py").write_text(SENT)
    sys.path.append(str(Path.cwd()))
    own = importlib.import_module("own")
    keywords = SMALL | {"behaviour": own.blown, "observables": [own.level]}
    Path("own.py").unlink()
    with pytest.warns(UserWarning, match=r"keeps state between calls, in level\.calls"):
        there = hovm.sweep(executor=pool, **keywords)
    assert own.level.calls == 0
    with pytest.warns(UserWarning, match="keeps state"):
        assert_same_tables(there, hovm.sweep(**keywords))


def test_a_function_with_a_lock_is_imported_by_the_worker_and_checked(pool):
    with pytest.raises(ValueError, match="a worker cannot import what the observable level needs"):
        sweep(LOGGING, executor=pool)
    pool.submit(exec, f"import sys; sys.path.append({str(Path.cwd())!r})", {}).result()
    with pytest.warns(UserWarning, match="keeps state"):
        assert sweep(LOGGING, executor=pool).summary["level"].item() == 1
    with pytest.raises(ValueError, match="a worker has another version"):
        sweep(LOGGING.replace("CUT[0]", "-CUT[0]"), executor=pool, out=None)


def test_a_dry_run_refuses_an_edited_behaviour():
    source = "import hovm\n@hovm.behaviour(debug=True)\ndef rule(me, others, p):\n    me.ux = 1\n"
    sweep(LEVEL + source, behaviour="own.py:rule")
    with pytest.raises(ValueError, match="behaviour rule: rule has changed"):
        sweep(LEVEL + source.replace("ux", "uy"), hovm.estimate, behaviour="own.py:rule")


def test_what_was_stored_before_fingerprints_covered_as_much_goes_on():
    pytest.importorskip("numba")
    shutil.copytree(FIXTURES / "version-3" / "own-code", ".", dirs_exist_ok=True)
    source = Path("own.py").read_text()
    keywords = {"behaviour": "own.py:steered", "realizations": 3}
    with pytest.warns(UserWarning, match="cannot check that the code is the same"):
        assert sweep(source, **keywords).summary["realizations"].tolist() == [3]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sweep(source, **keywords)
    hovm.Simulation.load("flock.npz", behaviour="own.py:steered").advance(1)
    with pytest.raises(ValueError, match=REFUSAL):
        sweep(source.replace("return 1", "return 2"), **keywords)
    _registry.BY_RECORD.clear()
    with pytest.raises(ValueError, match="softened has changed"):
        sweep(source.replace("0.5 * x", "x"), **keywords)


def test_version_4():
    pytest.importorskip("numba")
    shutil.copytree(FIXTURES / "version-4" / "own-code", "folder")
    source = (FIXTURES / "version-3" / "own-code" / "own.py").read_text()
    assert sweep(source, hovm.estimate, behaviour="own.py:steered").runs == 0
    with pytest.raises(ValueError, match=REFUSAL):
        sweep(source.replace("return 1", "return 2"), behaviour="own.py:steered")
