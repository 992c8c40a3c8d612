"""Job arrays on one folder, merging, and writers that no lock keeps apart."""

import errno
import fcntl
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hovm
from hovm.cli import main
from hovm.execution import realizations_of_shard
from hovm.storage import _folder, _store, writer_lock
from hovm.studies._plan import plan

SMALL = {"eta": [1, 2, 3], "n": [20, 40], "t_eq": 20, "t_sample": 100, "realizations": 5}
STEADY = {"eta": [3, 4, 5], "n": 10, "alpha": 1, "realizations": 4, "max_steps": 8000}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("kind", ["sweep", "hysteresis", "autocorr", "steady"])
def test_shards_make_the_whole_study_also_after_their_number_changes(
    kind, tmp_path, steps_taken, assert_same_tables
):
    study = getattr(hovm, kind)
    keywords = STEADY if kind == "steady" else SMALL
    whole = study(**keywords)
    needed = sum(steps_taken)
    first = study(shard=(1, 3), out=tmp_path, **keywords)
    assert (first.complete, first.shards_behind) == (False, [(0, 3), (2, 3)])
    assert not (tmp_path / "summary.csv").exists()
    for index in (1, 0):
        last = study(shard=(index, 2), out=tmp_path, **keywords)
    assert sum(steps_taken) == 2 * needed
    assert (last.complete, last.shards_behind) == (True, [])
    assert_same_tables(hovm.load(tmp_path), whole)
    assert len(pd.read_parquet(tmp_path / "summary.parquet")) == len(whole.summary)


def test_shares_are_even_in_cost():
    order, targets = plan(
        "sweep", {"eta": "1:2:0.1", "n": [100, 1000, 3000], "realizations": 3}, None
    )
    shares = [realizations_of_shard(order.protocol, targets, (index, 7)) for index in range(7)]
    loads = [sum(point.model.n * len(runs) for point, runs in share.items()) for share in shares]
    assert sum(loads) == 11 * 3 * 4100
    assert max(loads) < 1.02 * np.mean(loads)


def test_a_dense_run_counts_for_more_than_a_sparse_one():
    keywords = {"eta": 1, "n": 500, "density": [0.1, 0.2, 0.3, 40], "realizations": 1}
    order, targets = plan("sweep", keywords, None)
    shares = [realizations_of_shard(order.protocol, targets, (index, 2)) for index in range(2)]
    held = [sorted(point.model.density for point in share if share[point]) for share in shares]
    assert held == [[40], [0.1, 0.2, 0.3]]


def test_processes_at_once_with_one_killed(tmp_path, capsys, assert_same_tables):
    keywords = {"eta": 2, "n": 200, "t_eq": 5000, "t_sample": 5000, "realizations": 12}
    words = ["sweep", f"--out={tmp_path}", *(f"--{k}={v}" for k, v in keywords.items()), "--quiet"]
    command = [sys.executable, "-m", "hovm", *words, "--threads=1", "--shard"]
    tasks = [subprocess.Popen([*command, f"{index}/3"]) for index in range(3)]
    while not (tmp_path / "shards/1-of-3.json").exists():
        assert tasks[1].poll() is None
        time.sleep(0.005)
    tasks[1].kill()
    assert [task.wait() for task in tasks] == [0, -9, 0]
    assert main(["status", str(tmp_path)]) == 0
    assert "Shards behind, of 3: 1" in capsys.readouterr().out
    assert main([*words, "--shard", "1/3"]) == 0
    assert_same_tables(hovm.load(tmp_path), hovm.sweep(**keywords))
    assert len(pd.read_parquet(tmp_path / "runs")) == 12
    assert (tmp_path / "transition.png").exists()


@pytest.mark.parametrize(
    ("shard", "message"), [((3, 3), "count from 0"), ("1", "must be"), ("a/2", "whole number")]
)
def test_bad_shards(tmp_path, shard, message):
    with pytest.raises(ValueError, match=message):
        hovm.sweep(shard=shard, out=tmp_path, **SMALL)


@pytest.mark.parametrize("shard", [None, (0, 1)])
def test_a_writer_that_no_lock_stops_takes_over(tmp_path, monkeypatch, shard, assert_same_tables):
    keep = _folder.FolderStore._keep
    calls = iter(range(99))

    def meanwhile_on_another_node(store, table):
        if next(calls) == 1:
            monkeypatch.setattr("hovm.storage._lock._held", set())
            hovm.sweep(out=tmp_path, shard=shard, **SMALL)
        keep(store, table)

    monkeypatch.setattr(fcntl, "lockf", lambda *_: None)
    monkeypatch.setattr(_store, "FLUSH_SECONDS", 0)
    monkeypatch.setattr(_folder.FolderStore, "_keep", meanwhile_on_another_node)
    with pytest.raises(ValueError, match="has begun to write"):
        hovm.sweep(out=tmp_path, shard=shard, threads=1, **SMALL)
    assert len(pd.read_parquet(tmp_path / "runs")) == 30
    assert_same_tables(hovm.load(tmp_path), hovm.sweep(**SMALL))


def test_a_shard_that_ends_leaves_the_lock_of_another_in_its_process(tmp_path):
    probe = "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'a'), fcntl.LOCK_EX | fcntl.LOCK_NB)"

    def is_locked():
        command = [sys.executable, "-c", probe, tmp_path / ".lock"]
        return subprocess.run(command, stderr=subprocess.DEVNULL).returncode != 0

    with writer_lock(tmp_path, (0, 2)):
        with writer_lock(tmp_path, (1, 2)):
            pass
        assert is_locked()
    assert not is_locked()


def test_a_file_that_went_stale_on_nfs_is_read_again(tmp_path, monkeypatch, assert_same_tables):
    hovm.sweep(out=tmp_path, shard=(0, 2), **SMALL)
    real_open = Path.open
    fresh = set()
    stale = set()

    def stale_until_listed(path, *arguments, **keywords):
        if path.suffix in (".parquet", ".json") and path.parent not in fresh:
            stale.add(path.suffix)
            raise OSError(errno.ESTALE, "Stale file handle")
        fresh.discard(path.parent)
        return real_open(path, *arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", stale_until_listed)
        patch.setattr(
            "os.listdir", lambda folder, real=os.listdir: fresh.add(folder) or real(folder)
        )
        assert hovm.sweep(out=tmp_path, shard=(1, 2), **SMALL).complete
    assert stale == {".parquet", ".json"}
    assert_same_tables(hovm.load(tmp_path), hovm.sweep(**SMALL))


def test_parts_copied_by_hand_count_once_for_every_reader(tmp_path):
    ours = hovm.sweep(out=tmp_path / "a", **SMALL | {"realizations": 2}).folder
    for part in hovm.sweep(out=tmp_path / "b", **SMALL).folder.glob("runs/*"):
        shutil.copy(part, ours / "runs")
    assert (hovm.load(ours).finished_runs, hovm.load(ours).planned_runs) == (30, 30)
    with pytest.warns(UserWarning, match="some runs twice"):
        hovm.sweep(out=ours, **SMALL)
    assert len(pd.read_parquet(ours / "runs")) == 30


@pytest.mark.parametrize("study", [hovm.sweep, hovm.hysteresis])
def test_merge(tmp_path, study, assert_same_tables):
    a = study(out=tmp_path / "in/a", **SMALL | {"n": 20})
    b = study(out=tmp_path / "in/b", **SMALL | {"realizations": 2})
    c = study(out=tmp_path / "in/c", seed=1, keep_states=True, **SMALL | {"n": 20})
    before = contents(tmp_path / "in")
    same_seed = hovm.merge([a.folder, b.folder, a.folder], tmp_path / "out")
    assert_same_tables(
        same_seed, study(out=shutil.copytree(b.folder, tmp_path / "ab"), **SMALL | {"n": 20})
    )
    for _ in range(2):
        merged = hovm.merge([c.folder, a.folder], tmp_path / "out")
    assert contents(tmp_path / "in") == before
    assert merged.complete
    small = merged.summary.query("n == 20")
    assert set(small["realizations"]) == {10}
    assert small["order"].tolist() == pytest.approx((a.summary["order"] + c.summary["order"]) / 2)
    extended = study(out=merged.folder, **SMALL | {"n": 20, "realizations": 12})
    assert not extended.runs.duplicated(
        ["seed", "eta", *(["direction"] if a.kind != "sweep" else [])]
    ).any()


def test_merged_steady_folders_share_a_seed_and_go_on_from_their_states(tmp_path, steps_taken):
    keywords = STEADY | {"eta": 3, "tolerance": 1e-6, "max_steps": 4000}
    folders = [hovm.steady(out=tmp_path / f"{k}", seed=k, **keywords).folder for k in (0, 1)]
    with pytest.raises(ValueError, match="seed is 1 there and 0 here"):
        hovm.merge(folders, tmp_path / "both")
    merged = hovm.merge(folders[:1], tmp_path / "copy")
    steps_taken.clear()
    hovm.steady(out=merged.folder, **keywords | {"max_steps": 8000})
    assert sum(steps_taken) == 4 * 3906


def test_merge_refuses_by_name(tmp_path, capsys):
    hovm.sweep(out=tmp_path / "a", **SMALL)
    hovm.sweep(out=tmp_path / "b", keep_series=True, **SMALL)
    for out, message in (("c", "keep_series is True there and False"), ("a", "untouched")):
        assert main(["merge", f"{tmp_path}/a", f"{tmp_path}/b", "--out", f"{tmp_path}/{out}"]) == 2
        assert message in capsys.readouterr().err
    assert not (tmp_path / "c").exists()
    assert main(["merge", f"{tmp_path}/a", "--out", f"{tmp_path}/c"]) == 0
