"""The command evolve: its flags, its sentences on planted cases, and its next commands."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hovm
from hovm.analysis.stats import passage_statistics
from hovm.cli._in_time import describe_order, describe_passages

SMALL = "evolve --n 30 --alpha 1 --precision fixed --quiet"
FUNCTIONS = """
def kick(sim, rng):
    sim.set_state(angles=sim.angles + 1)

def scattered(frame):
    return abs(frame.headings.mean(axis=0)).sum() < 0.01
"""


def course(orders, runs=50, error=0.01, runs_left=None):
    left = np.array(runs_left or [runs] * len(orders))
    return pd.DataFrame(
        {
            "step": 100 * np.arange(len(orders)),
            "survivors_only": left < runs,
            "realizations": left,
            "order": orders,
            "order_err": np.where(left > 1, error, np.nan),
            "note": "",  # as in a real table, a row's numbers keep their types
        }
    )


@pytest.mark.parametrize(
    ("planted", "sentence"),
    [
        (course([0.1, 0.8]), "the order rose from 0.100 ± 0.010 at step 0 to 0.800 ± 0.010 at"),
        (course([0.8, 0.1]), "the order fell from 0.800"),
        (course([0.5, 0.51]), "ended within 0.05 of where it began"),
        (course([1, 1 - 1e-9], error=0), "ended within 0.05 of where it began"),
        (course([0.5, 0.6], error=0.1), "cannot tell whether the order rose or fell"),
        (course([0.5, 0.6], runs=2), "cannot tell whether the order rose or fell"),
        (course([0.1, 0.8], runs=1), "in the one run the order went from 0.1 at step 0 to 0.8"),
        (
            course([0.8, 0.1, 0.8]),
            "a dip, whose lowest point was 0.100 ± 0.010 at step 100.",
        ),
        (
            course([0.1, 0.8, 0.3]),
            "a peak, whose highest point was 0.800 ± 0.010 at step 100.",
        ),
    ],
)
def test_what_the_order_did(planted, sentence):
    assert sentence in describe_order(planted)


def test_noise_is_no_excursion():
    rng = np.random.default_rng(0)
    texts = [describe_order(course(rng.normal(0.5, 0.01, 200))) for _ in range(50)]
    assert not any("On the way" in text for text in texts)


def test_survivors_do_not_decide_what_the_order_did():
    text = describe_order(course([0.9, 0.5, 0.95, np.nan], runs_left=[50, 50, 7, 0]))
    assert text.startswith("with no run left out, the order fell")
    assert text.endswith("7 runs that were left, the order was 0.950 ± 0.010 at step 200.")
    assert "The one run that was left" in describe_order(course([0.9, 0.5], runs_left=[50, 1]))


def passages(times, steps=1000):
    times = np.asarray(times, float)
    found = passage_statistics(np.minimum(times, steps), times <= steps, [steps])
    point = {"steps": steps, "realizations": len(times), "passage_note": found.note}
    for name, value in vars(found).items():
        point[name if name.startswith("reached") else f"passage_{name}"] = value
    return describe_passages(pd.Series(point), "it")


@pytest.mark.parametrize(
    ("times", "sentence"),
    [
        ([40], "the one run met it within 1,000 steps. It did so at step 40."),
        ([2000], "the one run did not meet it within 1,000 steps."),
        ([40, 60], "The median time is 40 steps (from too few runs for an interval)."),
        ([2000, 2000], "too few even for a lower bound"),
        (
            [2000] * 20,
            "0 of 20 runs met it within 1,000 steps, a share of 0 (95% interval 0 to 0.17)",
        ),
        ([2000] * 20, "only a lower bound, of 1,000 steps."),
        ([50] * 11 + [2000] * 9, "is 50 steps (at least 50, with no upper bound)."),
        (range(501, 521), "is 510 steps (95% interval 506 to 515)."),
    ],
)
def test_how_long_the_runs_took(times, sentence):
    assert sentence in passages(times)


def test_a_rate_is_named_only_for_an_exponential_survival():
    geometric = np.ceil(-100 * np.log(1 - (np.arange(400) + 0.5) / 400))
    rate = re.search(r"rate of (\S+) ±", passages(geometric))
    assert float(rate[1]) == pytest.approx(0.01, rel=0.02)
    assert "rate" not in passages(range(501, 601))


def unwrapped(report):
    return " ".join(report.split())


def next_command(report):
    return re.search(r"^  python -m hovm (.*)", report, re.MULTILINE)[1]


def test_flags_and_a_config_file_give_the_functions_result(cli):
    Path("mine.py").write_text(FUNCTIONS)
    Path("study.toml").write_text(
        "steps = 40\ntimes = [5]\n[ramp]\neta = [1, 2]\n"
        '[at]\n10 = {speed = 0.2}\n20 = "mine.py:kick"'
    )
    cli(f"{SMALL} --realizations 3 --config study.toml --every log --out file")
    cli(
        f"{SMALL} --realizations 3 --steps 40 --every log --ramp eta=1:2 "
        "--at 10:speed=0.2 20:mine.py:kick --out flags"
    )
    expected = hovm.evolve(
        n=30, alpha=1, precision="fixed", realizations=3, steps=40, every="log",
        ramp={"eta": (1, 2)}, at={10: {"speed": 0.2}, 20: "mine.py:kick"},
    )  # fmt: skip
    for folder in ("file", "flags"):
        pd.testing.assert_frame_equal(hovm.load(folder).evolution, expected.evolution)


@pytest.mark.parametrize(
    ("flags", "column", "value"),
    [
        ("--realizations 1 --times 3 9 --at 2:speed=0.1 4:mine.py:kick", "realizations", 16),
        (
            "--realizations 2 --steps 20 --t-eq 5 --speed 0.03 --ramp speed=0.1:0.2",
            "realizations",
            16,
        ),
        ("--realizations 8 --steps 20 --until mine.py:scattered --paired --seed 3", "steps", 80),
        ("--realizations 8 --steps 20 --until 'msd > 9' --observables msd", "steps", 80),
    ],
)
def test_the_next_command_extends_the_same_point(cli, flags, column, value):
    Path("mine.py").write_text(FUNCTIONS)
    cli(next_command(cli(f"{SMALL} --eta 1 {flags}")))
    assert hovm.load("results-evolve").summary[column].tolist() == [value]


def test_a_folder_alone_asks_for_the_file(cli):
    Path("mine.py").write_text(FUNCTIONS)
    cli(f"{SMALL} --eta 1 --steps 9 --realizations 2 --at 4:mine.py:kick --until mine.py:scattered")
    report = cli("analyze results-evolve")
    assert report.count("For FILE.py, put") == 1
    cli(next_command(report).replace("FILE.py", "mine.py"))
    assert hovm.load("results-evolve").finished_runs == 16


def test_seldom_checks_are_doubted_and_mended(cli):
    flags = "--eta 0.1 --steps 100 --every 50 --observables msd --until 'msd > 0.01'"
    report = cli(f"{SMALL} {flags} --start ordered --realizations 8")
    assert "The median time is 50 steps" in unwrapped(report)
    finer = cli(next_command(report))
    assert "The median time is 4 steps" in unwrapped(finer)  # (0.03 t)^2 passes 0.01 at t = 3.3
    assert "No check raised a doubt." in finer


@pytest.mark.parametrize("checks", ["--every 20", "--every 100 --check-every 20"])
def test_finer_checks_are_advised_for_the_most_affected_point(cli, checks):
    flags = f"--eta 0.1 --steps 100 {checks} --observables msd --until 'msd > 0.3'"
    report = cli(f"{SMALL} {flags} --speed 0.001 0.01 0.1 --start ordered --realizations 6")
    assert "--speed 0.1 " in next_command(report)  # the three need 548, 55 and 6 steps
    assert "use check_every" not in unwrapped(report)  # the advice is given once, as a flag


def test_a_condition_that_holds_at_once_is_doubted(cli):
    report = cli(f"{SMALL} --eta 1 --steps 9 --until 'order < 0.9' --realizations 8")
    assert "held already at step 0" in unwrapped(report)


def test_shards_status_merge_analyze_and_plot(cli):
    study = f"{SMALL} --eta 1 --steps 10 20 --ramp alpha=1:0.5 --realizations 4 --observables msd"
    assert "8 runs to do" in cli(f"{study} --dry-run")
    assert "Shard 0/2 is done" in cli(f"{study} --shard 0/2 --out a")
    assert "Unfinished" in cli("status a")
    cli(f"{study} --shard 1/2 --out b")
    report = cli("merge a b --out both")
    assert "At steps=10," in report
    assert "t_sample" not in report
    assert "Complete." in cli("status both")
    cli("analyze both --out tables")
    assert len(pd.read_csv("tables/evolution.csv")) == 11 + 21
    assert "evolution.png, observables.png, fluctuations.png" in cli("plot both")


def test_the_report_names_files_that_exist(cli):
    report = cli(f"{SMALL} --eta 1 --steps 9 --until 'order > 0.9' --realizations 2")
    names = re.search(r"Wrote (.*) in ", report)[1].split(", ")
    assert "survival.csv" in names
    assert all(Path("results-evolve", name).exists() for name in names)


def test_a_bad_every_is_refused_by_name(cli):
    assert "every must be" in cli(f"{SMALL} --eta 1 --every often", status=2)


def test_a_dip_between_measurements_is_seen_by_default_and_else_doubted(cli):
    study = f"{SMALL} --eta 4 --start ordered --steps 1000 --until 'order < 0.3' --realizations 8"
    assert "not checked at every step" not in unwrapped(cli(f"{study} --out default"))
    assert "not checked at every step" in unwrapped(cli(f"{study} --every 2 --out gaps"))
    cli(f"{study} --every 1 --out each")
    steps = {
        name: hovm.load(name).passages["step"].tolist() for name in ("default", "gaps", "each")
    }
    assert steps["default"] == steps["each"] != steps["gaps"]


def test_more_steps_are_not_advised_where_runs_end_at_once(cli):
    report = cli(f"{SMALL} --eta 1 --steps 9 --until 'order < 0.2' --realizations 8")
    assert "held already at step 0" in unwrapped(report)
    assert next_command(report).startswith("plot")


def test_the_next_command_names_the_file_of_a_start(cli):
    Path("mine.py").write_text(
        "def turn(sim, rng, by=1.0):\n    sim.set_state(angles=sim.angles + by * rng.random())\n"
    )
    report = cli(f"{SMALL} --eta 1 --steps 5 --realizations 3 --start mine.py:turn:by=2")
    cli(next_command(report))
    assert hovm.load("results-evolve").finished_runs == 16


def test_each_way_of_a_ramp_has_its_own_band():
    result = hovm.evolve(n=20, alpha=1, ramp={"eta": (1, 6, 1)}, steps=10, realizations=4)
    bands = hovm.plot.evolution(result, against="eta").collections
    for step in (2, 8):
        row = result.evolution.iloc[step]
        inside = [b.get_paths()[0].contains_point((row["ramp_eta"], row["order"])) for b in bands]
        assert inside[step // 5]
    assert len(bands) == 2
