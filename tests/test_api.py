"""The public names, as help(), tab completion and a new user meet them."""

import dataclasses
import inspect
import re
import sys

import numpy as np
import pytest

import hovm
from hovm._support import _progress
from hovm.cli._commands import COMMANDS
from hovm.model import MODEL, PARAMETERS, SimulationKeywords
from hovm.studies import KINDS

SMALL = {"n": 40, "t_eq": 30, "t_sample": 100, "realizations": 2}


def public_things():
    for module in (hovm, hovm.analysis, hovm.meanfield, hovm.plot, hovm.paper, hovm.starts):
        for name in module.__all__:
            if callable(thing := getattr(module, name)):
                yield f"{module.__name__}.{name}", thing
                members = vars(thing).items() if inspect.isclass(thing) else ()
                for member, value in members:
                    if member[0] != "_" and hasattr(value, "__get__"):
                        yield f"{name}.{member}", getattr(thing, member)


def test_every_public_name_documents_its_arguments():
    lacking = []
    for name, thing in public_things():
        text = thing.__doc__ or ""
        if inspect.isclass(thing):
            text += thing.__init__.__doc__ or ""
        takes_arguments = callable(thing) and thing not in (hovm.Result, hovm.Behaviour)
        arguments = set(inspect.signature(thing).parameters if takes_arguments else ()) - {"self"}
        if not text or (arguments := arguments - set(re.findall(r"\w+", text))):
            lacking.append((name, arguments))
    assert lacking == []


def test_type_checkers_see_the_declared_keywords():
    assert set(inspect.signature(SimulationKeywords).parameters) == {*MODEL, "seed", "threads"}


@pytest.mark.parametrize("name", KINDS)
def test_a_kind_its_function_and_its_command_take_the_same_keywords(name):
    kind, command = KINDS[name], COMMANDS[name]
    keywords = inspect.signature(getattr(hovm, name)).parameters
    declared = {*MODEL, *kind.settings} - set(kind.chooses)
    assert set(keywords) - {"out", "threads", "executor", "progress", "shard"} == declared
    assert set(command.options) & set(keywords) - {"out", "threads", "shard"} == declared
    assert ("shard" in command.options) == ("shard" in keywords)
    assert command.defaults == kind.defaults | {"eta": None, "out": command.defaults["out"]}


def test_clear_names_stand_beside_the_released_ones():
    sizes = hovm.sweep(**SMALL | {"n": [20, 40, 80], "alpha": 1, "eta": "2:6:0.5"})
    for table, old, clear in (
        (hovm.analysis.peaks(sizes), "eta_c", "eta_peak"),
        (hovm.analysis.critical_exponents(sizes), "eta_c", "eta_crossing"),
        (hovm.analysis.finite_size_scaling(sizes), "beta", "chi_exponent"),
        (hovm.analysis.finite_size_scaling(sizes), "beta_err", "chi_exponent_err"),
        (hovm.analysis.wells(sizes), "order_low", "lower_well"),
    ):
        assert table[old].equals(table[clear])


def test_help_shows_defaults_types_and_meanings():
    speed = inspect.signature(hovm.Simulation).parameters["speed"]
    assert (speed.default, speed.annotation) == (0.03, float)
    assert inspect.signature(hovm.autocorr).parameters["t_sample"].default == 100_000
    assert PARAMETERS["radius"].help[1:] in hovm.locate.__doc__


@pytest.mark.parametrize(
    ("given", "n", "side"),
    [
        ({"box": 32, "density": 2}, 2048, 32),
        ({"box": 7, "density": 0.25}, 12, 7),
        ({"n": 50, "density": 2}, 50, 5),
        ({"box": 3}, 1000, 3),
        ({"n": 12, "box": 7, "density": 0.25}, 12, 7),
    ],
)
def test_any_two_give_the_third(given, n, side):
    sim = hovm.Simulation(**given)
    assert (sim.n, sim.box) == (n, (side, side))


def test_sizes_whose_n_was_rounded_are_one_family():
    keywords = SMALL | {"n": None, "box": [7, 9, 11], "density": [0.25, 0.5], "eta": [1, 2, 3]}
    assert len(hovm.analysis.finite_size_scaling(hovm.sweep(**keywords))) == 2


def test_parameters_and_rows_are_keywords():
    sim = hovm.Simulation(n=30, density=7, rule="equations", seed=5)
    assert hovm.Simulation(**sim.parameters, seed=5).run(9).equals(sim.run(9))
    runs = hovm.sweep(eta=1.5, nearest=[None, 3], **SMALL).runs
    for _, row in runs.iterrows():
        again = hovm.Simulation(**row[list(sim.parameters)], seed=row["seed"])
        assert again.run(130).order[30:].mean() == pytest.approx(row["order"], rel=1e-12)
    with pytest.raises(ValueError, match="too large to be exact"):
        hovm.Simulation(seed=runs[["eta", "seed"]].iloc[0]["seed"])


@pytest.mark.parametrize(
    ("name", "meant"),
    [("N", "n"), ("L", "box"), ("rho", "density"), ("v0", "speed"), ("R", "radius"), ("zeal", "")],
)
def test_hints(name, meant):
    ending = f"; the nearest valid one is '{meant}'" if meant else ""
    with pytest.raises(ValueError, match=f"^unknown keyword '{name}'{ending}$"):
        hovm.sweep(**{name: 1})


def test_every_choice_can_be_swept():
    choices = {name: p.choices[:2] for name, p in MODEL.items() if p.choices}
    for name, values in choices.items():
        assert set(hovm.sweep(eta=1, **SMALL, **{name: values}).summary[name]) == set(values)


def test_a_folder_compares_precisions_only_when_asked(tmp_path):
    hovm.sweep(eta=1, precision="mixed", out=tmp_path, **SMALL)
    assert hovm.sweep(eta=1, out=tmp_path, **SMALL).finished_runs == 2
    both = hovm.sweep(eta=1, precision=["mixed", "double"], out=tmp_path, **SMALL)
    assert both.settings["precision"] == ["double", "mixed"]


def test_result_gives_a_run_back():
    result = hovm.hysteresis(eta=[1, 2], keep_series=True, **SMALL)
    sim = result.simulation(1, eta=1, direction="down")
    last = result.series(1, eta=1, direction="down").iloc[-1]
    assert (sim.step, sim.order, sim.eta) == (last["step"], last["order"], 1)
    assert np.array_equal(sim.frame.angles, sim.angles)
    with pytest.raises(ValueError, match="also give direction"):
        result.simulation(eta=2)


def test_a_result_lacks_what_it_did_not_measure():
    result = hovm.sweep(eta=[1, 2], **SMALL)
    assert not any(hasattr(result, name) for name in ("loop", "correlations", "eta_c"))
    with pytest.raises(ValueError, match="only a hysteresis"):
        _ = result.loop
    assert "4/4 runs, 2 points, eta 1 2" in repr(result)


@pytest.mark.filterwarnings("error")
def test_a_long_study_without_a_folder_says_so_first(steps_taken):
    with pytest.raises(UserWarning, match="saves nothing"):
        hovm.sweep(eta="1.4:1.8:0.1")
    assert steps_taken == []


@pytest.mark.parametrize(("terminal", "progress"), [(True, None), (False, None), (True, False)])
def test_progress_shows_by_default_to_a_person(terminal, progress, monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(_progress, "_PATIENCE_SECONDS", 0)
    hovm.sweep(eta=1, progress=progress, **SMALL)
    assert ("2/2 runs" in capsys.readouterr().err) == (terminal and progress is None)


def test_rounding_dust_makes_no_second_point(tmp_path):
    hovm.sweep(eta=np.arange(1, 1.45, 0.1), out=tmp_path, **SMALL)
    assert hovm.sweep(eta="1:1.4:0.1", out=tmp_path, **SMALL).finished_runs == 10


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("alpha", np.arange(0.4, 1.01, 0.2), [0.4, 0.6, 0.8, 1]),
        ("alpha", np.arange(0.3, -0.01, -0.1), [0.3, 0.2, 0.1, 0]),
        ("eta", np.float32(1.6), [1.6]),
        ("eta", np.arange(1, 1.45, 0.1, dtype=np.float32), [1, 1.1, 1.2, 1.3, 1.4]),
        ("eta", np.float32([1.6, 0.7]).tolist(), [1.6, 0.7]),
        ("eta", [np.pi, 1.5859375, 1e-9, 1.0000001], [np.pi, 1.5859375, 1e-9, 1.0000001]),
        ("n", np.logspace(1, 3, 3) * (1 - 2e-16), [10, 100, 1000]),
        ("box", [0.1 * 3, (np.float32(1.6), 2)], [(0.3,), (1.6, 2)]),
    ],
)
def test_values_are_taken_as_meant(name, given, meant):
    assert MODEL[name].values(given) == meant


def test_a_frame_can_be_cut_down_with_replace():
    frame = hovm.Simulation(n=5).frame
    fewer = dataclasses.replace(frame, positions=frame.positions[:2], angles=np.zeros(2))
    assert (fewer.ids.tolist(), fewer.headings.tolist()) == ([0, 1], [[1, 0], [1, 0]])
