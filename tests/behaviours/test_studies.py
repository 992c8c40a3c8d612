"""Behaviours in studies, folders, other processes and commands."""

import json
import multiprocessing
import re
import shlex
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hovm
from hovm.behaviours import _registry
from hovm.cli import main
from hovm.plot._live import Viewer

SMALL = {"n": 30, "alpha": 1, "t_eq": 20, "t_sample": 60, "realizations": 2}
SOURCE = """
import hovm
import numpy as np
import tools

GAIN = 0.5
SHAPE = np.array([1.0, 2.0])

def scaled(x, by=1.0):
    return GAIN * by * x * SHAPE[0]

@hovm.behaviour(constants={"pull": 0.3, "Wind": 0}, memory={"met": 0.0})
def Cohesive(me, neighbours, p):
    'Stay together.'
    for other in neighbours:
        me.ux += p.pull * scaled(other.dx) + p.Wind  # sideways
        me.uy += p.pull * tools.same(other.dy)
    me.met += len(neighbours)
"""
TOOLS = "def same(x):\n    return x\n"
OWN = "mine.py:Cohesive"


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes the user's two files, with one change, as a new process would find them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(old="", new=""):
        Path("mine.py").write_text(SOURCE.replace(old, new))
        Path("tools.py").write_text(TOOLS.replace(old, new))
        sys.modules.pop("tools", None)
        _registry.BY_RECORD.clear()
        for declared in [own for own in _registry.DECLARED if own.__name__ == "Cohesive"]:
            _registry.DECLARED.discard(declared)

    write()
    yield write
    sys.modules.pop("tools", None)
    plt.close("all")


def met(frame):
    return frame.memory["met"].mean()


def test_constants_are_swept_plotted_and_picked(write):
    constants = {"pull": "0:1:0.5", "Wind": np.array([0, 0.2])}
    result = hovm.sweep(eta=1, behaviour=OWN, constants=constants, observables=[met], **SMALL)
    summary = result.summary
    assert summary["constant_pull"].tolist() == [0, 0.5, 1] * 2
    assert summary["constant_Wind"].tolist() == [0] * 3 + [0.2] * 3
    assert (summary["met"] > 100).all()
    ax = hovm.plot.curves(result)
    assert (ax.get_xlabel(), ax.get_legend_handles_labels()[1][-1]) == ("pull", "Wind = 0.2")
    assert hovm.plot.curves(result, against="Wind").get_xlabel() == "Wind"
    sim = result.simulation(1, constants={"pull": 0.5, "Wind": 0})
    row = result.runs.query("constant_pull == 0.5 and constant_Wind == 0").iloc[1]
    again = hovm.Simulation(**row[list(sim.parameters)], seed=row["seed"])
    assert again.run(80).order[20:].mean() == pytest.approx(row["order"])
    assert again.order == sim.order


def test_with_and_without_share_a_table(write):
    result = hovm.sweep(eta=[1, 3, 6], behaviour=[None, OWN], **SMALL)
    assert hovm.analysis.peaks(result)["behaviour"].tolist() == ["", "Cohesive"]
    assert hovm.plot.curves(result).get_legend_handles_labels()[1][-1] == "behaviour: Cohesive"
    assert main(["sweep", "--behaviour", "none", OWN, *FLAGS]) == main(["plot", "results"]) == 0


@pytest.mark.filterwarnings("ignore:.*max_runs")
def test_every_kind_of_study(write):
    own = {"behaviour": OWN, "constants": {"pull": [0, 1]}, "n": 30, "alpha": 1}
    loop = hovm.hysteresis(eta=[1, 2], **SMALL | own).loop
    times = hovm.autocorr(eta=5, **SMALL | own).summary
    steady = hovm.steady(eta=6, realizations=4, max_steps=4000, **own).summary
    found = hovm.locate(t_eq=30, t_sample=60, max_runs=16, **own).transitions
    for table in (loop, times, steady, found):
        assert table["constant_pull"].tolist() == [0, 1]
    assert hovm.estimate(eta=1, **SMALL | own).runs == 4


def test_other_processes_need_neither_the_file_nor_its_name(write, assert_same_tables):
    keywords = SMALL | {"eta": [1, 2], "behaviour": hovm.behaviours.resolved_behaviour(OWN)}
    here = hovm.sweep(**keywords)
    Path("mine.py").unlink()
    Path("tools.py").unlink()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_same_tables(hovm.sweep(executor=pool, **keywords), here)
    with pytest.importorskip("distributed").Client(processes=False, dashboard_address=None) as dask:
        assert_same_tables(hovm.sweep(executor=dask, **keywords), here)


def test_shards_and_pauses_change_nothing(write, assert_same_tables, steps_taken, monkeypatch):
    keywords = SMALL | {"eta": [1, 2], "behaviour": OWN, "observables": [met], "observe_every": 7}
    whole = hovm.sweep(**keywords)
    monkeypatch.setattr(hovm.execution._scheduler, "TASK_SECONDS", 0)
    for index in range(2):
        hovm.sweep(out="folder", shard=(index, 2), **keywords)
    assert_same_tables(hovm.load("folder"), whole)


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("me.met +=", "me.met -=", "Cohesive"),
        ("GAIN * by", "GAIN / by", "scaled"),
        ("by=1.0", "by=2.0", "the defaults of scaled"),
        ("GAIN = 0.5", "GAIN = 0.6", "GAIN"),
        ("2.0])", "3.0])", "SHAPE"),
        ("    return x\n", "    return -x\n", "tools.same"),
        ('"met": 0.0', '"met": 1.0', "its memory"),
    ],
)
def test_changed_code_is_refused_by_name(write, old, new, name):
    hovm.sweep(eta=1, behaviour=OWN, out="folder", keep_states=True, **SMALL)
    (state, _), before = Path("folder/states").iterdir(), Path("folder/study.json").read_text()
    write(old, new)
    with pytest.raises(ValueError, match=f"two versions of the behaviour Cohesive: {name} has"):
        hovm.sweep(eta=2, behaviour=OWN, out="folder", **SMALL)
    with pytest.raises(ValueError, match=f"another version of the behaviour Cohesive: {name} has"):
        hovm.Simulation.load(state, behaviour=OWN)
    with pytest.raises(ValueError, match=f"{name} has changed"):
        hovm.Simulation.load(state).advance(1)
    assert Path("folder/study.json").read_text() == before


def test_merge_refuses_two_versions(write):
    hovm.sweep(eta=1, behaviour=OWN, out="a", **SMALL)
    write("GAIN = 0.5", "GAIN = 0.6")
    hovm.sweep(eta=1, behaviour=OWN, out="b", **SMALL)
    with pytest.raises(ValueError, match="GAIN has changed"):
        hovm.merge(["a", "b"], "both")


@pytest.mark.parametrize(
    ("old", "new"),
    [("# sideways", "# along x"), ("Stay together", "Stay"), ("\nGAIN", "\n\nUNUSED = 1\nGAIN")],
)
def test_comments_and_layout_are_no_change(write, old, new):
    hovm.sweep(eta=1, behaviour=OWN, out="folder", **SMALL)
    write(old, new)
    assert hovm.sweep(eta=1, behaviour=OWN, out="folder", **SMALL).finished_runs == 2


def test_a_folder_forgets_code_that_left_no_run(write):
    write("me.met +=", "me.ux /= 30 - me.step; me.met +=")
    with pytest.raises(ValueError, match=r"at step 30, .* seed=\d+. Finished runs are kept"):
        hovm.sweep(eta=1, behaviour=OWN, out="folder", **SMALL)
    write()
    assert hovm.sweep(eta=1, behaviour=OWN, out="folder", **SMALL).complete


def test_a_global_counts_as_it_was_when_the_flock_was_made():
    def make(name):
        space = {"WIND": 1.0}
        exec(f"def {name}(me, neighbours, p):\n    me.ux, me.uy = 1, WIND", space)
        return space, hovm.behaviour(space[name], debug=True)

    space, blown = make("blown")
    first = hovm.Simulation(n=3, eta=0, behaviour=blown)
    space["WIND"] = -1.0
    second = hovm.Simulation(n=3, eta=0, behaviour=blown)
    for sim in (first, second):
        sim.update(speed=0.1)
        sim.advance(1)
    assert_allclose([first.angles[0], second.angles[0]], [np.pi / 4, -np.pi / 4])
    with pytest.raises(ValueError, match="WIND has changed"):
        hovm.sweep(eta=1, behaviour=[blown, make("blown")[1]], **SMALL)


def test_files_open_without_the_function_and_run_no_code(write):
    hovm.sweep(eta=1, behaviour=OWN, out="folder", keep_states=True, **SMALL)
    write("import hovm", "raise SystemExit('it ran')")
    assert len(hovm.load("folder").summary) == 1
    sim = hovm.load("folder").simulation(0)
    assert sim.frame.memory["met"].min() > 0
    with pytest.raises(ValueError, match="stores no code"):
        sim.advance(1)
    plan = json.loads(Path("folder/study.json").read_text())
    plan["points"][0] |= {"behaviour": OWN, "behaviour_code": ""}
    Path("folder/study.json").write_text(json.dumps(plan))
    with pytest.raises(ValueError, match="no name and record"):
        hovm.load("folder")


FLAGS = shlex.split("--n 30 --eta 1 --t-eq 5 --t-sample 20 --realizations 2 --quiet")


def test_the_command_line_and_its_advice(write, capsys):
    Path("study.toml").write_text(f'behaviour = "{OWN}"\n[constants]\nWind = 0.1\npull = 9')
    assert main(["sweep", "--config", "study.toml", "--constants", "pull=0,0.5", *FLAGS]) == 0
    assert hovm.load("results").summary["constants"].tolist() == [
        "Wind=0.1;pull=0",
        "Wind=0.1;pull=0.5",
    ]
    advice = re.findall(r"python -m hovm (steady .*)", capsys.readouterr().out)[-1]
    assert main([*shlex.split(advice), "--realizations", "4", "--max-steps", "4000"]) == 0
    assert hovm.load("results-steady").summary["constants"].item() == "Wind=0.1;pull=0.5"


def test_a_single_run_goes_on_with_its_memory_and_trajectory(write, capsys):
    model = ["--n", "30", "--behaviour", OWN, "--constants", "pull=1", "Wind=0.1", "--every", "5"]
    assert main(["run", *model, "--steps", "10", "--trajectory", "t.gsd"]) == 0
    write()
    assert main(["run", "--steps", "20"]) == 2
    assert "--behaviour FILE.py:Cohesive" in capsys.readouterr().err
    assert main(["run", *model, "--steps", "20", "--trajectory", "t.gsd"]) == 0
    whole = hovm.Simulation(n=30, behaviour=OWN, constants={"pull": 1, "Wind": 0.1}, seed=0)
    whole.advance(20)
    assert_array_equal(hovm.read_state("t.gsd").memory["met"], whole.frame.memory["met"])
    branch = ["--init", "results-run/checkpoint.npz", "--out", "branch", "--steps", "0"]
    assert main(["run", *branch, "--constants", "pull=2"]) == 0
    sim = hovm.Simulation.load("branch/checkpoint.npz")
    assert sim.parameters["constants"] == "Wind=0.1;pull=2"
    assert_array_equal(sim.frame.memory["met"], whole.frame.memory["met"])


def test_sliders_and_films(write, capsys):
    sims = [hovm.Simulation(n=30, behaviour=OWN, constants={"pull": k}) for k in (1, 2)]
    hovm.plot.animate(sims, "film.gif", frames=2, dpi=30)
    viewer = Viewer(plt.figure(figsize=(8, 7.6)), sims, 2, "saved")
    viewer.constant_sliders["Wind"].set_val(0.25)
    viewer.next_frame()
    viewer.restart("ordered")
    assert viewer.simulations[1].parameters["constants"] == "Wind=0.25;pull=2"
    viewer.save()
    assert f"--init=saved/flock-1.npz --behaviour {OWN}" in capsys.readouterr().out
