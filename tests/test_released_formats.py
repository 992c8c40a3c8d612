"""Files stored by released versions open whole. The fixtures are never regenerated."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import hovm
from hovm.behaviours._binding import _SHIPPED
from hovm.behaviours._registry import revisions
from hovm.cli import main

VERSION_1 = Path(__file__).parent / "fixtures" / "version-1"
PROTOCOL = {"n": 12, "t_eq": 10, "t_sample": 40}


@pytest.mark.parametrize("name", ["sweep", "hysteresis", "autocorr", "locate"])
def test_study_folders(name):
    result = hovm.load(VERSION_1 / name)
    stored = pd.read_csv(VERSION_1 / name / "summary.csv")
    columns = ["n", "eta", "realizations", "order", "order_err", "chi", "binder"]
    assert_frame_equal(result.summary[columns], stored[columns])
    assert result.finished_runs == result.planned_runs
    assert {histogram.sum() for histogram in result.runs["histogram"]} == {40}


def test_series_and_transitions():
    sweep = hovm.load(VERSION_1 / "sweep")
    assert sweep.series(eta=1).order.mean() == pytest.approx(sweep.runs["order"][0])
    assert hovm.load(VERSION_1 / "locate").transitions["status"].tolist() == ["no transition"]


def copy(name, tmp_path):
    return shutil.copytree(VERSION_1 / name, tmp_path / name)


def test_paused_study_goes_on_from_its_checkpoint(tmp_path, steps_taken):
    folder = copy("paused", tmp_path)
    with np.load(next(folder.glob("checkpoints/*.npz"))) as saved:
        step = json.loads(str(saved["header"]))["step"]
    assert hovm.load(folder).paused_runs == 1
    runs = hovm.sweep(eta=1, realizations=1, out=folder, **PROTOCOL).runs
    assert 0 < sum(steps_taken) == 50 - step < 50
    assert runs.pop("hovm_version").item() == f"0.1.0, {hovm.__version__}"
    fresh = hovm.sweep(eta=1, realizations=1, **PROTOCOL).runs.drop(columns="hovm_version")
    assert_frame_equal(runs, fresh, check_exact=True)
    assert not list(folder.glob("checkpoints/*"))


def test_a_finished_folder_extends_and_each_run_keeps_its_version(tmp_path, steps_taken):
    folder = copy("sweep", tmp_path)
    (part,) = folder.glob("runs/*")
    old = hovm.load(folder)
    before = part.read_bytes()
    keywords = {"eta": old.summary["eta"], "keep_series": True, "realizations": 3} | PROTOCOL
    new = hovm.sweep(out=folder, **keywords)
    assert sum(steps_taken) == 50 * (6 - old.finished_runs) < 300
    assert new.runs["hovm_version"].value_counts()["0.1.0"] == old.finished_runs
    assert json.loads((folder / "study.json").read_text())["hovm_version"] == "0.1.0"
    assert part.read_bytes() == before
    assert_frame_equal(new.summary, hovm.sweep(**keywords).summary, check_exact=True)


@pytest.mark.parametrize("eta", ["1:1.4:0.1", np.arange(1, 1.45, 0.1), 1.6, np.float32(1.6)])
def test_folders_with_rounding_dust_keep_their_runs(tmp_path, steps_taken, eta):
    keywords = PROTOCOL | {"n": 60, "realizations": 2, "out": copy("dusty", tmp_path)}
    hovm.sweep(eta=1, density=0.3, **keywords)
    result = hovm.sweep(eta=eta, **keywords)
    assert steps_taken == []
    assert result.settings["precision"] == "mixed"
    dense = result.summary.query("density == 10")
    assert dense["eta"].tolist() == [1, 1.1, 1.2, 1.3, 1.4, 1.6]
    assert dense["realizations"].tolist() == [2, 2, 4, 2, 2, 2]
    assert result.simulation(eta=1.3).eta == 1.3000000000000003


def test_a_dusty_ladder_extends(tmp_path, steps_taken):
    keywords = PROTOCOL | {"n": 60, "out": copy("dusty-loop", tmp_path)}
    result = hovm.hysteresis(eta="1:1.2:0.1", realizations=3, **keywords)
    assert sum(steps_taken) == 6 * 50
    assert result.loop["realizations"].tolist() == [3]


NEW_PARAMETER = """
import sys, warnings, hovm
from hovm.execution import _run
warnings.simplefilter("error", UserWarning)
keywords = dict(n=12, t_eq=10, t_sample=40, keep_series=True, out=sys.argv[1])
old = hovm.load(sys.argv[1]).runs
assert set(old["inert"]) == {3.0}
keywords |= {"eta": old["eta"], "realizations": old["realization"].max() + 1}
assert hovm.estimate(**keywords).runs == 0
assert hovm.sweep(**keywords | {"out": None}).runs[["point", "seed"]].equals(old[["point", "seed"]])
assert hovm.sweep(inert=[3, 4], **keywords).runs["seed"].nunique() == 2 * len(old)
"""


NO_FAST_PATH = """
import pytest
from hovm.model import resolve

assert [resolve(inert=value).path for value in (3, 4)] == ["plain", "general"]
assert resolve(precision="fixed").path == "integer"
with pytest.raises(ValueError, match="does not support inert"):
    hovm.Simulation(precision="fixed", inert=4)
"""


def test_a_new_parameter_is_one_declaration_that_no_folder_or_fast_path_mistakes(tmp_path):
    model = shutil.copytree(Path(hovm.__file__).parent, tmp_path / "hovm") / "model/_model.py"
    mark = "    # A new parameter goes here."
    declaration = '    inert: float = _declare("real", 3.0, "does nothing")\n'
    model.write_text(model.read_text().replace(mark, declaration + mark))
    folder = copy("sweep", tmp_path)
    script = NEW_PARAMETER + NO_FAST_PATH
    subprocess.run([sys.executable, "-c", script, folder], cwd=tmp_path, check=True)
    assert not (folder / "damaged").exists()


def test_run_folder_checkpoint_and_trajectory(tmp_path):
    folder = shutil.copytree(VERSION_1 / "run", tmp_path / "run")
    sim = hovm.Simulation.load(folder / "checkpoint.npz")
    series = pd.read_csv(folder / "series.csv")
    assert (sim.step, sim.box, sim.eta, sim.seed) == (10, (4, 3), 1.5, 7)
    assert sim.order == pytest.approx(series["order"].iloc[-1])
    assert_allclose(hovm.read_state(folder / "flock.gsd").positions, sim.positions, atol=1e-6)
    assert main(f"run --out {folder} --steps 15 --trajectory {folder}/flock.gsd".split()) == 0
    assert_frame_equal(pd.read_csv(folder / "series.csv")[:10], series)


def test_paper_data(tmp_path):
    written = hovm.paper.redraw(VERSION_1 / "paper-data", out=tmp_path)
    assert [path.name for path in written] == ["figure-controls.png"]


def test_paper_data_without_intervals_or_the_later_figures_still_gives_the_page(tmp_path):
    hovm.paper.redraw(VERSION_1 / "paper-page", ["4", "S1"], out=tmp_path)
    page = (tmp_path / "paper.md").read_text()
    assert "11,242 runs of hovm 0.1.0" in page
    assert "χ peaks at 1.5829 ± 0.0019" in page
    assert "lowest G = -0.54 ± 0.12, at η = 1.62 | **agrees**" in page
    assert "figure-steady" not in page


VERSION_2 = VERSION_1.with_name("version-2")
VARIED = PROTOCOL | {"eta": [1, 2], "dim": 3, "species": "share=0.5/share=0.5", "realizations": 2}


def test_version_2_shards_states_and_paused_runs(tmp_path, steps_taken):
    folder = shutil.copytree(VERSION_2 / "sharded", tmp_path / "sharded")
    old = hovm.load(folder)
    assert (old.finished_runs, old.paused_runs, old.shards_behind) == (2, 1, [(1, 2)])
    assert old.summary[["nematic", "order_1"]].notna().all(axis=None)
    assert hovm.Simulation.load(next(folder.glob("states/*"))).step == 50
    assert hovm.sweep(out=folder, **VARIED).complete
    assert 50 < sum(steps_taken) < 100


def test_version_2_steady(tmp_path, steps_taken):
    folder = shutil.copytree(VERSION_2 / "steady", tmp_path / "steady")
    stored = pd.read_csv(folder / "summary.csv")
    columns = ["status", "steps", "order", "chi"]
    assert_frame_equal(hovm.load(folder).summary[columns], stored[columns])
    hovm.steady(eta=4, n=12, realizations=4, tolerance=1e-6, max_steps=8000, out=folder)
    assert sum(steps_taken) == 4 * 3906


VERSION_3 = VERSION_1.with_name("version-3")


def test_version_3_curves_and_a_behaviours_paused_runs(tmp_path, steps_taken):
    folder = shutil.copytree(VERSION_3 / "sharded", tmp_path / "sharded")
    old = hovm.load(folder)
    assert (old.finished_runs, old.paused_runs, old.shards_behind) == (2, 2, [(1, 2)])
    assert old.summary["constant_friction"].tolist() == [0.1, 0.1]
    assert_allclose(old.observed("cluster_sizes").groupby("eta")["value"].sum(), 1)
    pytest.importorskip("numba")
    keywords = PROTOCOL | {"eta": [1, 2], "realizations": 2, "voronoi": True, "observe_every": 5}
    keywords |= {"behaviour": "inertia", "constants": {"friction": 0.1}}
    resumed = hovm.sweep(out=folder, observables=["cluster_sizes"], **keywords)
    assert sum(steps_taken) == 2 * 50 - 10 - 15
    fresh = hovm.sweep(observables=["cluster_sizes"], **keywords)
    assert_allclose(resumed.runs["order"], fresh.runs["order"])
    assert_frame_equal(resumed.observed("cluster_sizes"), fresh.observed("cluster_sizes"))


def test_a_checkpoint_with_memory():
    sim = hovm.Simulation.load(VERSION_3 / "with-memory.npz")
    assert (sim.step, sim.parameters["behaviour"]) == (20, "inertia")
    assert sim.frame.memory["spin"].sum() == pytest.approx(-0.0856702373170781)


def test_the_shipped_behaviours_still_match_what_users_stored():
    stored = json.loads((VERSION_3 / "shipped-behaviours.json").read_text())
    for name, code in stored.items():
        assert code in [rule.code for rule in revisions(_SHIPPED[name])]


def test_version_4_evolve_with_a_start_a_shard_and_a_paused_run(tmp_path):
    folder = shutil.copytree(VERSION_1.with_name("version-4") / "evolve", tmp_path / "evolve")
    old = hovm.load(folder)
    assert (old.finished_runs, old.paused_runs) == (1, 2)
    keywords = {"n": 12, "eta": [1, 2], "realizations": 2, "start": "slab", "t_eq": 5, "steps": 40}
    keywords |= {"every": 10, "at": "20:alpha=1", "until": "order < 0.2"}
    keywords |= {"observables": ["msd", "cluster_sizes"]}
    resumed = hovm.evolve(out=folder, **keywords)
    fresh = hovm.evolve(**keywords)
    assert_frame_equal(resumed.evolution, fresh.evolution)
    assert_frame_equal(resumed.passages, fresh.passages)
    assert_frame_equal(resumed.observed("cluster_sizes"), fresh.observed("cluster_sizes"))
