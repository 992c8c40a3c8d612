"""Interrupted, extended, damaged and shared folders."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import hovm
from hovm._support import atomic
from hovm.execution import _scheduler
from hovm.storage import _folder, _lock, _parts, _store

SMALL = {"eta": [1, 3], "n": 30, "t_eq": 20, "t_sample": 100, "realizations": 3}


def interrupt_at_checkpoint(monkeypatch, number):
    """Make every piece of a run a checkpoint, and press Ctrl-C after one of them."""
    pause = _folder.FolderStore.pause
    count = iter(range(1, 10**9))

    def pausing(*arguments):
        pause(*arguments)
        if next(count) == number:
            raise KeyboardInterrupt

    monkeypatch.setattr(_scheduler, "TASK_SECONDS", 0)
    monkeypatch.setattr(_folder.FolderStore, "pause", pausing)


@pytest.mark.filterwarnings("ignore:.*ran out")
@pytest.mark.parametrize("kind", ["sweep", "hysteresis", "autocorr", "locate", "steady"])
def test_interrupted_mid_run(kind, tmp_path, monkeypatch, steps_taken, assert_same_tables):
    study = getattr(hovm, kind)
    keywords = dict(SMALL)
    if kind == "locate":
        keywords |= {"eta": (1, 6.2), "alpha": 1, "max_runs": 40 * keywords.pop("realizations")}
    if kind == "steady":
        keywords = {"eta": 3, "n": 10, "alpha": 1, "realizations": 4, "observables": ["polar"]}
    whole = study(**keywords)
    needed = sum(steps_taken)
    with monkeypatch.context() as patch:
        interrupt_at_checkpoint(patch, 250 if kind == "steady" else 11)
        with pytest.raises(KeyboardInterrupt):
            study(out=tmp_path, **keywords)
    assert list(tmp_path.glob("checkpoints/*.npz"))
    unfinished = hovm.load(tmp_path)
    assert unfinished.finished_runs < unfinished.planned_runs
    assert_same_tables(study(out=tmp_path, **keywords), whole)
    assert sum(steps_taken) == 2 * needed  # no step was done twice
    assert not list(tmp_path.glob("checkpoints/*"))


KILLABLE = """
import sys
from hovm.cli import main
from hovm.execution import _scheduler
from hovm.storage import _store
_scheduler.TASK_SECONDS = _store.FLUSH_SECONDS = 0.02
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_real_process_is_stopped(stop, tmp_path, assert_same_tables):
    keywords = {"eta": 2, "n": 300, "t_eq": 3000, "t_sample": 500, "realizations": 12}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in keywords.items()]
    command = [sys.executable, "-c", KILLABLE, "sweep", "--out", tmp_path, "--threads=1", *flags]

    def hear_ctrl_c():  # a shell makes its background jobs ignore it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=hear_ctrl_c) as process:
        while not list(tmp_path.glob("runs/part*")) and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(ValueError, match=f"in use: process {process.pid}"):
                hovm.sweep(out=tmp_path, **keywords)
        finally:
            process.send_signal(stop)
            process.send_signal(signal.SIGCONT)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == (-9 if stop == signal.SIGKILL else 128 + stop)
    assert 0 < hovm.load(tmp_path).finished_runs < 12
    assert_same_tables(hovm.sweep(out=tmp_path, **keywords), hovm.sweep(**keywords))


def test_full_disk(tmp_path, monkeypatch, assert_same_tables):
    write = Path.write_bytes
    room = iter([True, True])

    def filling(path, data):
        if not next(room, False):
            write(path, data[:4])
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, data)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", filling)
        patch.setattr(_store, "FLUSH_SECONDS", 0)
        with pytest.raises(OSError, match="No space"):
            hovm.sweep(out=tmp_path, threads=1, **SMALL)
    assert 0 < hovm.load(tmp_path).finished_runs < 6
    assert_same_tables(hovm.sweep(out=tmp_path, **SMALL), hovm.sweep(**SMALL))


def test_extending_computes_only_what_is_missing(tmp_path, steps_taken, assert_same_tables):
    larger = SMALL | {"eta": [1, 2, 3], "realizations": 5}
    hovm.sweep(out=tmp_path, **SMALL)
    assert hovm.estimate(out=tmp_path, **larger).runs == 9
    hovm.sweep(out=tmp_path, **larger)
    again = hovm.sweep(out=tmp_path, **SMALL)
    assert sum(steps_taken) == 15 * 120
    assert_same_tables(again, hovm.sweep(**larger))


def test_parts_fill_up_before_new_ones_begin(tmp_path, monkeypatch, assert_same_tables):
    monkeypatch.setattr(_store, "FLUSH_SECONDS", 0)
    monkeypatch.setattr(_folder, "_PART_BYTES", 50_000)
    keywords = SMALL | {"realizations": 50}
    assert_same_tables(hovm.sweep(out=tmp_path, **keywords), hovm.sweep(**keywords))
    assert 2 <= len(list(tmp_path.glob("runs/*"))) <= 4


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("study", "change", "message"),
    [
        (hovm.sweep, {"seed": 1}, "seed is 0 there and 1 here"),
        (hovm.sweep, {"precision": "mixed"}, "precision"),
        (hovm.hysteresis, {}, "kind is sweep there and hysteresis here"),
    ],
)
def test_other_settings_are_refused(tmp_path, study, change, message):
    hovm.sweep(out=tmp_path, **SMALL)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=message):
        study(out=tmp_path, **SMALL | change)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["thesis.tex", "study.json"])
def test_a_foreign_folder_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(ValueError, match="not a hovm study"):
        hovm.sweep(out=tmp_path, **SMALL)
    assert os.listdir(tmp_path) == [name]


def test_second_writer_in_one_process(tmp_path):
    with _lock.writer_lock(tmp_path), pytest.raises(ValueError, match="in use"):
        hovm.sweep(out=tmp_path, **SMALL)


def flip_in_histograms(path):
    chunks = pq.read_metadata(path).row_group(0).to_dict()["columns"]
    chunk = next(chunk for chunk in chunks if chunk["path_in_schema"].startswith("histogram"))
    data = bytearray(path.read_bytes())
    data[chunk["data_page_offset"] + chunk["total_compressed_size"] - 5] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    "damage",
    [lambda path: os.truncate(path, 0), lambda path: os.truncate(path, 900), flip_in_histograms],
)
def test_a_damaged_part_is_named_set_aside_and_redone(tmp_path, damage, assert_same_tables):
    hovm.sweep(out=tmp_path, **SMALL)
    (part,) = tmp_path.glob("runs/*")
    damage(part)
    with pytest.warns(UserWarning, match=part.name):
        assert hovm.load(tmp_path).finished_runs == 0
    assert part.exists()
    with pytest.warns(UserWarning, match=f"{part.name}.*redone"):
        redone = hovm.sweep(out=tmp_path, **SMALL)
    assert_same_tables(redone, hovm.sweep(**SMALL))
    assert len(list(tmp_path.glob("damaged/*"))) == 1


def test_a_damaged_checkpoint_is_redone(tmp_path, monkeypatch, assert_same_tables):
    with monkeypatch.context() as patch:
        interrupt_at_checkpoint(patch, 1)
        with pytest.raises(KeyboardInterrupt):
            hovm.sweep(out=tmp_path, **SMALL)
    os.truncate(next(tmp_path.glob("checkpoints/*")), 500)
    with pytest.warns(UserWarning, match="damaged"):
        assert_same_tables(hovm.sweep(out=tmp_path, **SMALL), hovm.sweep(**SMALL))


def test_a_copied_part_is_not_counted_twice(tmp_path, assert_same_tables):
    hovm.sweep(out=tmp_path, **SMALL)
    shutil.copy(next(tmp_path.glob("runs/*")), tmp_path / "runs" / "copy.parquet")
    assert_same_tables(hovm.load(tmp_path), hovm.sweep(**SMALL))


def test_newer_formats_say_so_and_stay_put(tmp_path):
    hovm.sweep(out=tmp_path, **SMALL)
    (part,) = tmp_path.glob("runs/*")
    _parts._write(pq.read_table(part), part, {"format": "hovm-runs", "format_version": 99})
    with pytest.raises(ValueError, match="newer hovm"):
        hovm.sweep(out=tmp_path, **SMALL)
    assert part.exists()
    (tmp_path / "study.json").write_text(json.dumps({"format": "hovm-study", "format_version": 99}))
    with pytest.raises(ValueError, match=r"study\.json.*newer hovm"):
        hovm.load(tmp_path)


@pytest.mark.parametrize("version", ["this", "0.1.0"])
def test_a_sound_part_that_pyarrow_rejects_is_left_alone(tmp_path, monkeypatch, version):
    if version == "this":
        hovm.sweep(out=tmp_path, keep_series=True, **SMALL)
    else:
        old = Path(__file__).parents[1] / "fixtures/version-1/sweep"
        shutil.copytree(old, tmp_path, dirs_exist_ok=True)
        (tmp_path / ".lock").touch()
    before = contents(tmp_path)

    def reject(*_, **__):
        raise OSError("Repetition level histogram size mismatch")

    monkeypatch.setattr(pq.ParquetFile, "read", reject)
    with pytest.raises(ValueError, match=r"histogram size mismatch\. It shows no damage"):
        hovm.sweep(out=tmp_path, keep_series=True, **SMALL)
    assert contents(tmp_path) == before


def test_parts_of_a_newer_hovm_or_another_study_are_left_alone(tmp_path):
    hovm.sweep(out=tmp_path / "ours", **SMALL)
    other = hovm.sweep(out=tmp_path / "other", seed=1, **SMALL)
    stranger = Path(shutil.copy(next(other.folder.glob("runs/*")), tmp_path / "ours/runs"))
    with pytest.raises(ValueError, match="other settings"):
        hovm.sweep(out=tmp_path / "ours", **SMALL)
    table = pq.read_table(stranger)
    header = json.loads(table.schema.metadata[b"hovm"])
    _parts._write(table.append_column("spin", table["eta"]), stranger, header)
    with pytest.raises(ValueError, match="column spin is from"):
        hovm.sweep(out=tmp_path / "ours", **SMALL)
    stranger.unlink()
    assert hovm.sweep(out=tmp_path / "ours", **SMALL).finished_runs == 6


def test_a_flipped_bit_in_the_footer_is_known_by_the_checksum(tmp_path):
    hovm.sweep(out=tmp_path, **SMALL)
    (part,) = tmp_path.glob("runs/*")
    part.write_bytes(part.read_bytes()[:-8] + b"\x07\0\0\0PAR1")
    with pytest.warns(UserWarning, match="redone"):
        assert hovm.sweep(out=tmp_path, **SMALL).finished_runs == 6


def test_an_unfinished_file_is_no_parquet_file_and_the_rename_is_synced(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    with atomic(tmp_path / "part.parquet") as partial:
        partial.touch()
        assert not list(tmp_path.glob("*.parquet"))
    assert synced == [(tmp_path / "part.parquet").stat().st_ino, tmp_path.stat().st_ino]
