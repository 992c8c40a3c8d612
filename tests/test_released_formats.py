"""Files stored by released versions open whole. The fixtures are never regenerated."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import hovm
from hovm.cli import main

VERSION_1 = Path(__file__).parent / "fixtures" / "version-1"
PROTOCOL = {"n": 12, "t_eq": 10, "t_sample": 40}


@pytest.mark.parametrize("name", ["sweep", "hysteresis", "autocorr", "locate"])
def test_study_folders(name):
    result, stored = hovm.load(VERSION_1 / name), pd.read_csv(VERSION_1 / name / "summary.csv")
    columns = ["n", "eta", "realizations", "order", "order_err", "chi", "binder"]
    assert_frame_equal(result.summary[columns], stored[columns])
    assert result.finished_runs == result.planned_runs
    assert {histogram.sum() for histogram in result.runs["histogram"]} == {40}


def test_series_and_transitions():
    sweep = hovm.load(VERSION_1 / "sweep")
    assert sweep.series(eta=1).order.mean() == pytest.approx(sweep.runs["order"][0])
    assert hovm.load(VERSION_1 / "locate").transitions["status"].tolist() == ["no transition"]


def test_paused_study_goes_on_from_its_checkpoint(tmp_path, monkeypatch):
    folder = shutil.copytree(VERSION_1 / "paused", tmp_path / "paused")
    with monkeypatch.context() as patch:
        patch.setattr(
            "hovm.studies._store.FolderStore.discard_finished_checkpoints", lambda _: None
        )
        result = hovm.sweep(eta=1, realizations=1, out=folder, **PROTOCOL)
    assert not (folder / "damaged").exists()
    assert result.runs["histogram"][0].sum() == 40
    with np.load(next(folder.glob("checkpoints/*.npz"))) as saved:
        assert saved["histogram"].sum() > 0
        assert (result.runs["histogram"][0] >= saved["histogram"][0]).all()


def test_run_folder_checkpoint_and_trajectory(tmp_path):
    folder = shutil.copytree(VERSION_1 / "run", tmp_path / "run")
    sim, series = (
        hovm.Simulation.load(folder / "checkpoint.npz"),
        pd.read_csv(folder / "series.csv"),
    )
    assert (sim.step, sim.box, sim.eta, sim.seed) == (10, (4, 3), 1.5, 7)
    assert sim.order == pytest.approx(series["order"].iloc[-1])
    assert_allclose(hovm.read_state(folder / "flock.gsd").positions, sim.positions, atol=1e-6)
    assert main(f"run --out {folder} --steps 15 --trajectory {folder}/flock.gsd".split()) == 0
    assert_frame_equal(pd.read_csv(folder / "series.csv")[:10], series)


def test_paper_data(tmp_path):
    written = hovm.paper.redraw(VERSION_1 / "paper-data", out=tmp_path)
    assert [path.name for path in written] == ["figure-controls.png"]
