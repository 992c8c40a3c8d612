"""A report's opening says what the tables hold, and its next command works."""

import inspect
import re
from importlib import import_module
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

import hovm
from hovm._support import with_error
from hovm.cli._commands import COMMANDS
from hovm.cli._kinds import report_class
from hovm.studies import KINDS

ETA = np.linspace(1, 2, 11)
FALLING = 0.5 - 0.45 * np.tanh((ETA - 1.52) / 0.2)


def report_on(result):
    return report_class(result.kind)(result)


def answer(result):
    return report_on(result).answer()


def planted(**changes):
    columns = {"eta": ETA, "order": FALLING, "chi": np.exp(-(((ETA - 1.52) / 0.2) ** 2))}
    table = pd.DataFrame(columns | {"binder": 1 / 3 + FALLING / 3, "binder_err": 0.01} | changes)
    table = table.assign(order_err=0.01, chi_err=0.01 * table["chi"], realizations=16)
    return table.eval("binder_high = binder + 2 * binder_err\nbinder_low = binder - 2 * binder_err")


DIP = np.where(np.isclose(ETA, 1.6), -0.5, 0.34)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (planted(), r"^The transition lies at eta = 1\.52\d ± 0\.01\d\. .* no dip deeper than 0.1"),
        (planted(binder=DIP), r"dips to -0\.500 ± 0\.010 at eta = 1\.6, .* first-order"),
        (planted(binder=DIP, binder_err=0.6), "cannot tell whether the Binder cumulant G dips"),
        (planted(binder_err=0.2), "cannot tell whether the Binder cumulant G dips"),
        (planted(chi=ETA), "^The order is 0.945 ± 0.010 at eta = 1, .* It falls, .* cannot tell"),
        (planted(binder=0.66).assign(chi_err=1), "It falls, but no peak of chi is shown"),
        (planted(order=0.9 - 0.01 * ETA), "^The order changes by less than 0.1"),
        (planted(order=0.9 - 0.01 * ETA).assign(order_err=0.1), "^These runs cannot tell"),
        (planted(order=FALLING[::-1]), "^These runs cannot tell"),
        (planted(order=np.where(ETA < 1.55, 0.7, 0.05)), "somewhere between 1.5 and 1.6"),
        (planted()[:1], r"^The order is 0.945 ± 0.010 at eta = 1\.$"),
    ],
)
def test_the_answer_of_a_sweep(table, words):
    (text,) = answer(SimpleNamespace(summary=table, kind="sweep"))
    assert re.search(words, text)


SMALL = "--n 20 --alpha 1 --t-eq 50 --t-sample 400"


@pytest.mark.parametrize(
    ("line", "opening", "advised"),
    [
        (f"hysteresis {SMALL} --eta 3 6 --realizations 3", "These runs cannot", "hysteresis"),
        (f"autocorr {SMALL} --eta 0.5 6 --realizations 2", "The longest corr", "autocorr"),
        (f"sweep {SMALL} --eta 5.8 6 --realizations 4 --seed 2", "The order is", "locate"),
        (f"sweep {SMALL} --eta 6 --realizations 4", "The order is", "plot"),
        (
            "steady --n 20 --eta 6 --realizations 4 --max-steps 4000 --tolerance 1e-5 --seed 1",
            "The order is",
            "steady",
        ),
    ],
)
def test_each_kind_answers_first_and_its_one_command_runs(cli, line, opening, advised):
    text = cli(f"{line} --out here")
    ((purpose, command),) = re.findall(
        r"^(Next, [^:]*):\n  python -m hovm (.*)", text, re.MULTILINE
    )
    assert (text[: len(opening)], command.split()[0]) == (opening, advised)
    assert text.count("python -m hovm") == 1
    assert re.search(r"\((about|at\s+most|some)\s", purpose)
    if advised == "locate":
        command += " --max-runs 16"
    assert "Wrote" in cli(command)


def test_locate_gives_the_number_that_it_stored(cli):
    text = cli("locate --n 40 --alpha 1 --eta 2:6.3 --t-eq 50 --t-sample 300 --tolerance 0.1")
    found = hovm.load("results-locate")
    assert text.startswith(
        f"The transition lies at eta = {with_error(found.eta_c, found.eta_c_err)}."
    )


def flowing(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("area", "error", "runs", "words"),
    [
        (0.793, 0.016, 3, "There is a loop"),
        (0.793, 0.016, 2, "These runs cannot tell"),
        (0.793, np.nan, 1, "These runs cannot tell"),
        (0.0, 0.05, 16, "These runs cannot tell"),
        (0.0, 0.002, 16, "On this grid, any loop has an area under 0.01"),
        (-0.3, 0.01, 16, "The way up lies below the way down"),
    ],
)
def test_the_answer_of_a_loop(area, error, runs, words):
    loop = pd.DataFrame([{"area": area, "area_err": error, "realizations": runs, "width": np.nan}])
    (text,) = answer(SimpleNamespace(summary=planted(), loop=loop, kind="hysteresis"))
    assert text.startswith(words)


def test_a_lower_bound_on_tau_anywhere_makes_the_longest_one_a_lower_bound():
    table = planted(tau=ETA, tau_err=0.1, tau_reliable=ETA > 1)
    (text,) = answer(SimpleNamespace(summary=table, kind="autocorr"))
    assert "at least 2 steps" in text


def study(kind="sweep", curves=None, failed=None, **changes):
    """Two starts at one point, with nothing doubtful but `changes`."""
    columns = {"eta": 1.0, "start": ["random", "ordered"], "realizations": 16}
    columns |= {"order": 0.5, "order_err": 0.001, "equilibrated": True, "doubt": ""}
    columns |= {"runs_needed": 0, "status": "steady", "steps": 3906, "failed_tests": ""}
    if kind == "steady":
        columns["start"] = ["both"]
    if failed:
        ((quantity, tests),) = failed.items()
        columns["failed_tests"] = f"{quantity}: {', '.join(tests)}"
    curves = curves or {}
    summary = pd.DataFrame(columns | changes)
    return SimpleNamespace(
        kind=kind,
        summary=summary,
        complete=True,
        curve_names=list(curves),
        observed=curves.get,
        failed=[failed or {}],
    )


def curve_with_gap(gap):
    rows = {"start": ["random"] * 2 + ["ordered"] * 2, "abscissa": [0, 1] * 2}
    rows |= {"eta": 1.0, "value": [1, 1, 1, 1 + gap], "value_err": 0.01, "realizations": 16}
    return {"mine": pd.DataFrame(rows)}


@pytest.mark.parametrize(
    ("result", "opening", "closing"),
    [
        (study(), "^No check raised", "starts agree"),
        (study(curves=curve_with_gap(0)), "^No check raised", "starts agree"),
        (study(curves=curve_with_gap(1)), "starts disagree", r"disagree .*\(see mine\)"),
        (study(order=[0.5, 0.6]), "starts disagree", r"disagree .*\(see order\)"),
        (study(order_err=0.1), "not shown to agree", "^These runs cannot tell"),
        (study(order=[0.1, 0.9], order_err=0.05, realizations=2), "not shown to", "cannot tell"),
        (
            study(equilibrated=False, doubt="observable-drift", doubtful_observables="mine"),
            "first look",
            r"observable still changes .* in doubt: mine\.",
        ),
        (study(equilibrated=False, doubt="observable-ess"), "first look", "too correlated"),
        (study("steady"), "^You can quote this", "^$"),
        (study("steady", runs_needed=256), "^Do not quote .* few odd runs", "--realizations 256"),
        (
            study("steady", status="budget", failed={"a": ["drift not excluded"]}, realizations=4),
            "^Do not quote",
            "means: drift not excluded: [^;]* --realizations 16",
        ),
        (
            study("steady", status="budget", failed={"mine": ["not finite"]}),
            "^Do not quote",
            r"will not mend\.$",
        ),
    ],
)
def test_the_opening_and_the_closing_name_the_same_doubts(result, opening, closing, monkeypatch):
    monkeypatch.setattr("hovm.cli._kinds.steady.failed_tests_of", lambda result: result.failed)
    report = report_on(result)
    assert re.search(opening, report.trust())
    assert re.search(closing, " ".join(report.closing()))


def test_a_search_that_only_has_a_bracket_says_so(cli):
    text = cli(f"locate {SMALL} --eta 1:6 --max-runs 8")
    assert text.startswith("So far the order is only known to be lost between eta = 1 and 6.")
    assert "a search ran out of runs" in flowing(text)


def test_a_fall_without_a_peak_is_not_called_no_transition(cli):
    text = cli(
        "sweep --n 100 --alpha 1 --eta 1 3 4 5.2 --t-eq 500 --t-sample 500 --realizations 8 "
        "--precision fixed"
    )
    assert "cannot tell where a transition lies" in flowing(text)


@pytest.mark.parametrize("etas", ["6", "5.8 6"])
def test_advice_runs_for_a_folder_that_starts_with_a_dash(cli, etas):
    text = cli(f"sweep {SMALL} --eta {etas} --realizations 4 --seed 2 --out=-x")
    (command,) = re.findall("python -m hovm (.*)", text)
    assert "-x" in command
    if command.startswith("locate"):
        command += " --dry-run"
    assert cli(command)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_a_command_a_report_and_a_figure(kind):
    assert COMMANDS[kind].is_study
    assert not inspect.isabstract(report_class(kind))
    assert callable(import_module(f"hovm.plot._kinds.{kind}").main_figure)


def test_a_report_compares_the_starts_once(cli, monkeypatch):
    cli(f"sweep {SMALL} --eta 6 --realizations 4 --start random ordered")
    compare_starts = Mock(wraps=hovm.analysis.compare_starts)
    monkeypatch.setattr("hovm.analysis.compare_starts", compare_starts)
    assert "Random against ordered start" in cli("analyze results")
    assert compare_starts.call_count == 1
