import os
import re
import resource
import signal
import subprocess
import sys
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
    assert len(list(Path("results-run").glob("*.png"))) == 10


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


def test_init_keeps_each_particles_species(cli):
    table = hovm.Simulation(n=30, box=6, seed=4).to_frame().assign(species=[*"babbb"] * 6)
    table.to_csv("a.csv")
    line = "run --steps 0 --init a.csv --box 6"
    error = cli(f"{line} --species share=0.5/share=0.5", status=2)
    assert "[6, 24] particles, and --species gives [15, 15]" in error
    for out, flags in enumerate(["", *re.findall(r"--species (?:share[^,]*|none)", error)]):
        cli(f"{line} {flags} --out {out}")
        begun = hovm.Simulation.load(f"{out}/checkpoint.npz").frame
        expected = table if "none" in flags else table.sort_values("species", kind="stable")
        assert_allclose(begun.positions, expected[["x", "y"]])
        assert begun.species.sum() == (0 if "none" in flags else 24)
    assert out == 2


def test_the_commands_say_how_they_read_a_file_and_take_overrides(cli):
    rows = [
        f"{t},{k},{run},{40 * k + 3 * t},{9 * k * k},1.{k}"
        for run in (1, 2)
        for t in range(3)
        for k in range(4 if t else 2)
    ]
    Path("fish.csv").write_text("\n".join(["frame,fish,trial,x,y,z", *rows]))
    assert "--where trial=1" in cli("analyze fish.csv --columns id=fish", status=2)
    flags = "--columns id=fish --where trial=1 --dim 2 --radius 50"
    text = cli(f"analyze fish.csv {flags} --out tables")
    assert "3 frames of 2 to 4 particles in 2D" in text
    assert "open along x, y" in text
    assert_allclose(pd.read_csv("tables/mean_squared_displacement.csv")["msd"], [9, 36])
    assert "open along x and y" in cli(f"run --init fish.csv {flags}", status=2)
    assert "walls along x, y" in cli(f"run --init fish.csv {flags} --walls xy --steps 0")
    begun = hovm.Simulation.load("results-run/checkpoint.npz").parameters
    assert [begun[name] for name in ("n", "lx", "radius", "walls")] == [4, 126, 50, "xy"]
    assert "another program's file" in cli("analyze results-run --dim 2", status=2)


def test_gif(cli):
    cli("animate --n 30 --frames 4 --every 2 --fps 10 --dpi 40")
    with Image.open("flock.gif") as film:
        pictures = {frame.convert("RGB").tobytes() for frame in ImageSequence.Iterator(film)}
        assert (len(pictures), film.info["duration"]) == (4, 100)


@pytest.mark.parametrize("fps", [15, 30])
def test_a_gif_keeps_its_mean_rate(tmp_path, fps):
    hovm.plot.animate(hovm.Simulation(n=9), tmp_path / "a.gif", frames=6, fps=fps, dpi=20)
    with Image.open(tmp_path / "a.gif") as film:
        assert sum(frame.info["duration"] for frame in ImageSequence.Iterator(film)) == 6000 / fps


def test_a_failed_mp4_says_so_and_spares_the_good_one(cli):
    line = "animate --n 30 --frames 3 --dpi 40 --out at:noon/flock.mp4"
    cli(line)
    good = Path("at:noon/flock.mp4").read_bytes()
    process = subprocess.run(
        [sys.executable, "-B", "-m", "hovm", *line.split()],  # the limit would cut bytecode short
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        capture_output=True,
        text=True,
    )
    assert (process.returncode, process.stdout) == (1, "")
    assert "could not write the film" in process.stderr
    assert [path.read_bytes() for path in Path("at:noon").iterdir()] == [good]


def test_a_run_folder_is_inspected(cli):
    assert "series.png" in cli("run --n 50 --eta 3 --steps 400")
    assert "step 400:" in cli("status results-run")
    assert "second half, from step 201" in cli("analyze results-run --out tables")
    mean = pd.read_csv("tables/averages.csv")["order"].item()
    assert mean == pytest.approx(stored_series()["order"][200:].mean())
    assert "series.svg" in cli("plot results-run --format svg")


def test_the_advice_for_a_file_without_headings_works(cli):
    Path("tracks.csv").write_text("t,x,y\n0,1,1\n0,2,2\n1,1,1.5\n1,2,2.5\n")
    assert "--headings displacements" in cli("analyze tracks.csv --box 5", status=2)
    assert "Mean squared" in cli("analyze tracks.csv --box 5 --headings displacements")
    assert "order 1.0" in cli("run --init tracks.csv --box 5 --headings displacements --steps 0")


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


@pytest.mark.parametrize("source", ["a.csv --box 6x5x4", "a.gsd", "results-run/checkpoint.npz"])
def test_three_dimensions_reach_files_analyses_and_films(cli, source):
    model = "--n 500 --box 6x5x4 --alpha 1 --species share=0.3/share=0.7,speed=0.4 --walls z"
    cli(f"run {model} --steps 40 --every 20 --trajectory a.gsd")
    sim = hovm.Simulation.load("results-run/checkpoint.npz")
    sim.to_frame().to_csv("a.csv")
    cli(f"run --init {source} --steps 0 --out again")
    again = hovm.Simulation.load("again/checkpoint.npz")
    assert_allclose([again.positions, again.headings], [sim.positions, sim.headings], atol=1e-6)
    frame = hovm.read_state("a.gsd")
    assert (frame.walls, np.bincount(frame.species).tolist()) == ("z", [150, 350])
    assert (frame.unwrapped != frame.positions).any(axis=0).tolist() == [True, True, False]
    assert cli("plot a.gsd").count(".png") == 9
    cli(f"animate {model} --frames 2 --dpi 30")


def test_init_from_a_checkpoint_says_how_to_go_on_instead(cli):
    cli("run --n 20 --steps 5 --out 'first run'")
    said = cli("run --init 'first run/checkpoint.npz' --steps 2 --out second")
    assert "is at step 5. This is a new run from its particles: it starts at step 0" in said
    cli(re.search(r"`python -m hovm (.*?)`", said)[1])
    assert_frame_equal(stored_series("first run"), hovm.Simulation(n=20, seed=0).run(10))


@pytest.mark.parametrize(
    ("error", "words"), [(MemoryError(), "out of memory"), (OSError(), "OSError")]
)
def test_a_failure_without_words_is_named(cli, monkeypatch, error, words):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr("hovm.cli._flock.run_in_folder", fail)
    assert f"error: {words}. " in cli("run", status=1)
