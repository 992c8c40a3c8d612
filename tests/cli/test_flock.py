import os
import signal
from pathlib import Path

import imageio_ffmpeg
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from PIL import Image, ImageSequence

import hovm


def stored_series(folder="results-run"):
    return pd.read_parquet(f"{folder}/series.parquet")


def test_run_continues_from_its_checkpoint(cli):
    cli("run --n 400 --box 8 5 --eta 2 --steps 25 --trajectory flock.gsd --every 10")
    cli("run --steps 40 --trajectory flock.gsd --every 10")
    assert_frame_equal(stored_series(), hovm.Simulation(n=400, box=(8, 5), eta=2, seed=0).run(40))
    assert [frame.step for frame in hovm.read_trajectory("flock.gsd")] == [0, 10, 20, 25, 30, 40]
    assert "eta is 2.0 there and 3.0 here" in cli("run --eta 3", status=2)
    assert "exponent" in cli("analyze flock.gsd")
    cli("plot results-run/checkpoint.npz")
    assert len(list(Path("results-run").glob("*.png"))) == 6


def test_a_stopped_run_keeps_its_series_and_state_together(cli, monkeypatch):
    run = hovm.Simulation.run

    def stopping(sim, steps):
        if sim.step > 0:
            os.kill(os.getpid(), signal.SIGTERM)
        return run(sim, min(steps, 7))

    with monkeypatch.context() as patch:
        patch.setattr(hovm.Simulation, "run", stopping)
        cli("run --n 20 --steps 50", status=143)
    assert 0 < len(stored_series()) == hovm.Simulation.load("results-run/checkpoint.npz").step < 50
    cli("run --n 20 --steps 50")
    assert_frame_equal(stored_series(), hovm.Simulation(n=20, seed=0).run(50))


@pytest.mark.parametrize("source", ["a.csv --box 6", "a.parquet --box 6", "a.gsd", "a.npz"])
def test_init(cli, source):
    sim = hovm.Simulation(n=30, box=6, seed=4)
    sim.to_frame().to_csv("a.csv")
    sim.to_frame().to_parquet("a.parquet")
    sim.save("a.npz")
    hovm.TrajectoryWriter(sim, "a.gsd").close()
    cli(f"run --steps 0 --eta 0.5 --init {source}")
    begun = hovm.Simulation.load("results-run/checkpoint.npz")
    assert_allclose(begun.to_frame(), sim.to_frame(), atol=1e-6)
    assert (begun.box, begun.eta) == ((6, 6), 0.5)
    assert "step 3:" in cli(f"run --steps 3 --eta 0.5 --init {source}")
    sim.to_frame()[:5].to_csv("other.csv")
    assert "did not begin from this init" in cli("run --init other.csv --box 6", status=2)


def test_gif(cli):
    cli("animate --n 30 --frames 4 --every 2 --fps 10 --dpi 40")
    with Image.open("flock.gif") as film:
        pictures = {frame.convert("RGB").tobytes() for frame in ImageSequence.Iterator(film)}
        assert (len(pictures), film.info["duration"]) == (4, 100)


def test_mp4_and_the_noise_schedule(tmp_path):
    sim, twin = (hovm.Simulation(n=30, seed=1) for _ in range(2))
    hovm.plot.animate(sim, tmp_path / "flock.mp4", frames=5, every=3, eta=[1, 3, 1], dpi=40)
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / "flock.mp4")[0] == 5
    for twin.eta in (1, 2, 3, 2, 1):
        twin.advance(3)
    assert np.array_equal(sim.angles, twin.angles)


def test_snapshot_turns_from_arrows_into_fields():
    small, large = hovm.Simulation(n=50), hovm.Simulation(n=20_000, density=2, start="ordered")
    (arrows,) = small.plot().collections
    assert_allclose(arrows.get_offsets(), small.positions)
    assert_allclose(arrows.get_array(), small.angles)
    ax = large.plot()
    assert ax.images[0].get_array().mean() == pytest.approx(2)
    assert_allclose(ax.collections[0].U, 1)
    plt.close("all")
