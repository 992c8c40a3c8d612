"""What a folder keeps, when it writes, and what it plans."""

import pandas as pd
import pytest

import hovm
from hovm._support import PARTIAL_PREFIX
from hovm.model import PARAMETERS, resolve
from hovm.storage import Point, Protocol, _store
from hovm.studies._search import Search

SMALL = {"eta": [1, 2], "n": 20, "t_eq": 5, "t_sample": 40, "realizations": 4}


def test_a_shard_spares_the_file_that_another_may_be_writing(tmp_path):
    hovm.sweep(out=tmp_path, shard=(0, 2), **SMALL)
    partial = tmp_path / f"{PARTIAL_PREFIX}other.tmp"
    partial.touch()
    hovm.sweep(out=tmp_path, shard=(1, 2), **SMALL)
    assert partial.exists()
    hovm.sweep(out=tmp_path, **SMALL)
    assert not partial.exists()


def test_merging_keeps_the_runs_that_are_still_planned(tmp_path):
    half = hovm.sweep(out=tmp_path / "half", shard=(0, 2), **SMALL)
    merged = hovm.merge([half.folder], tmp_path / "merged")
    assert (merged.finished_runs, merged.planned_runs) == (4, 8)


def test_the_summary_has_a_csv_copy(tmp_path):
    result = hovm.sweep(out=tmp_path, **SMALL)
    assert pd.read_csv(tmp_path / "summary.csv")["chi"].tolist() == pytest.approx(
        result.summary["chi"].tolist()
    )


def test_finished_runs_are_written_once_they_have_waited(monkeypatch):
    now = [1000.0]
    flushes = []
    monkeypatch.setattr(_store.time, "monotonic", lambda: now[0])
    store = _store.Store(Protocol("sweep", 0, False))
    monkeypatch.setattr(store, "flush", lambda: flushes.append(now[0]))
    for wait in (0.9, 0.2):
        now[0] += wait * _store.FLUSH_SECONDS
        store.flush_if_due()
    assert flushes == [now[0]]


def test_a_folder_from_before_observables_takes_the_default_spacing():
    assert Protocol("sweep", 0, False).observe_every == PARAMETERS["observe_every"].default


def test_runs_from_many_parts_are_summed_in_one_order(tmp_path, assert_same_tables):
    for index in (2, 0, 1):
        pieced = hovm.sweep(out=tmp_path, shard=(index, 3), **SMALL | {"realizations": 9})
    assert_same_tables(pieced, hovm.sweep(**SMALL | {"realizations": 9}))


def test_each_stage_of_a_chain_counts_towards_the_limit_of_rows():
    with pytest.raises(ValueError, match="gives 24,000,000 rows"):
        hovm.estimate("hysteresis", eta="1:3.9:0.1", realizations=400_000)


@pytest.mark.parametrize("box", [3, (3, 4)])
def test_a_run_is_picked_by_its_box(box):
    result = hovm.sweep(box=[3, (3, 4)], **SMALL | {"eta": 1})
    assert result.simulation(box=box).box == ((3, 3) if box == 3 else box)


def test_a_settled_steady_study_has_nothing_left_to_estimate(tmp_path):
    keywords = {"n": 10, "alpha": 1, "eta": 6, "realizations": 4, "out": tmp_path}
    assert hovm.steady(**keywords).summary["status"].item() == "steady"
    assert hovm.estimate("steady", **keywords).runs == 0


def test_locate_halves_its_range_and_calls_order_what_is_over_halfway():
    search = Search(Point(resolve(n=400), 0, 1), 2, 5, tolerance=0.01, max_runs=100)
    assert search._eta(3, 2) - search._eta(2, 2) == 0.75
    search.table = pd.DataFrame({"binder": [0.51, 0.49], "order": 0.5}, index=[3, 4])
    assert [search._is_ordered(eta) for eta in (3, 4)] == [True, False]
