import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import hovm
from hovm._support import with_error
from hovm.cli._commands import COMMANDS
from hovm.cli._parser import options_from, parse

SMALL = "--t-eq 50 --t-sample 200 --realizations 4"


def test_sweep_prints_stores_and_draws(cli):
    text = cli(f"sweep --n 50 --eta 1:2:0.5 --rule equations {SMALL}")
    expected = hovm.sweep(
        n=50, eta=[1, 1.5, 2], rule="equations", t_eq=50, t_sample=200, realizations=4
    ).summary
    pd.testing.assert_frame_equal(pd.read_parquet("results/summary.parquet"), expected)
    assert with_error(expected["chi"][1], expected["chi_err"][1]) in text
    assert "rule: equations (triads=all, move=old, triad_weight=1)" in text
    assert Path("results/transition.png").read_bytes().startswith(b"\x89PNG")
    assert "12 of 12 runs" in cli("status results")


def test_doubtful_points_and_disagreeing_starts_are_named(cli):
    text = cli(
        "sweep --n 300 --eta 1.5 5 --start random ordered --t-eq 0 --t-sample 300 --realizations 8"
    )
    (doubtful,) = (line for line in text.splitlines() if line.startswith("Doubtful"))
    assert "eta=1.5 at start=random" in doubtful
    assert "5 at" not in doubtful.replace("1.5", "")
    assert "starts disagree at eta=1.5:" in text


def test_analyze_and_plot_do_what_the_data_supports(cli):
    cli(f"sweep --n 30 60 --density 4 8 --alpha 0.5 1 --eta 3:6:0.75 {SMALL}")
    text = cli("analyze results --out tables")
    assert "Finite-size scaling" in text
    assert len(pd.read_csv("tables/peaks.csv")) == 8
    cli("plot results --format svg --out figures")
    assert {path.stem for path in Path("figures").iterdir()} == {
        "transition", "free_energy", "distribution", "scaling",
        "phase_diagram_alpha", "phase_diagram_density",
    }  # fmt: skip


@pytest.mark.parametrize(
    ("line", "says", "draws"),
    [
        (f"hysteresis --n 30 --eta 1 2 3 {SMALL}", "Hysteresis loop", "hysteresis"),
        (f"autocorr --n 30 60 --eta 1 3 {SMALL}", "lower bound at eta=1", "tau"),
        ("locate --n 40 --alpha 1 --eta 2:6.3 --t-eq 50 --t-sample 300 --tolerance 0.1",
         "located", "transition"),
        ("sweep --n 1 --eta 1 --t-eq 0 --t-sample 1 --realizations 1",
         "cannot be judged", "transition"),
    ],
)  # fmt: skip
def test_each_kind_of_folder(cli, line, says, draws):
    assert says in cli(f"{line} --out here")
    assert says in cli("analyze here")
    cli("plot here --format pdf")
    assert Path(f"here/{draws}.pdf").read_bytes().startswith(b"%PDF")


def test_dry_run_writes_nothing(cli):
    assert cli("sweep --eta 1:2:0.5 --dry-run").startswith("3,000 runs to do")
    assert cli("sweep --dry-run").startswith("176 runs to do")
    assert os.listdir() == []


def test_meanfield(cli):
    assert "0.1794" in cli("meanfield --alpha 0 --eta 0.1 --out theory")
    assert pd.read_csv("theory/fixed_points.csv")["stable"].tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep --eta nan", "eta must be"),
        ("sweep --eta -1e-3", "eta must be"),
        ("sweep --eta 1,5", "not '1,5'"),
        ("sweep --alpha 2", "alpha must be"),
        ("sweep --n 50 --box 10 --density 3", "conflict"),
        ("sweep --eta 2:1:0.1", "empty"),
        ("sweep --n 1e12", "n must be"),
        ("sweep --eta 0:6:1e-12", "limit"),
        ("sweep --out /dev/null/results", "cannot write"),
        ("sweep --scheduler 'tcp://'", "scheduler must be an address"),
        ("sweep --etta 1", "nearest flag is --eta"),
        ("sweep --rho 1", "nearest flag is --density"),
        ("run -N 5", "nearest flag is --n"),
        ("sweep --colour 1", "--colour 1 (see"),
        ("sweep --config absent.toml", "no file"),
        ("hysteresis", "eta is needed"),
        ("locate --eta 2", "range"),
        ("locate --eta 1:0.1:3", "first:last:step"),
        ("status nowhere", "no such folder"),
        ("analyze nowhere", "no such folder"),
        ("run --init absent.csv --box 5", "no file"),
        ("run --eta 1:2:0.5", "eta must be"),
        ("animate --out flock.avi", ".gif or .mp4"),
        ("reproduce 9", "figure must be"),
        ("meanfield --eta 0", "above 0"),
        ("swep", "nearest command is 'sweep'"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(cli, line, message):
    error = cli(line, status=2)
    assert message in error
    assert error.count("\n") == 1
    assert os.listdir() == []


CONFIG = 'eta = "1:2:0.5"\nn = 20\nbox = "4x3"\nt_eq = 10\nt_sample = 100\nrealizations = 2\n'


@pytest.mark.parametrize(
    "content",
    [
        CONFIG.encode("utf-8-sig"),
        CONFIG.encode("utf-16"),
        CONFIG.replace("\n", "\r\n").encode(),
        CONFIG.upper().replace("_", "-").encode(),
        CONFIG.replace("100", "1e2").replace('"1:2:0.5"', "[1, 1.5, 2]").encode(),
        ("# bruit élevé\n" + CONFIG).encode("cp1252"),
    ],
)
def test_config_reads_like_the_flags(cli, content, monkeypatch):
    monkeypatch.setattr("hovm.plot.save", lambda *_: None)  # most of such a sweep's time
    Path("study.toml").write_bytes(content)
    flags = cli("sweep --eta 1:2:0.5 --n 20 --box 4x3 --t-eq 10 --t-sample 100 --realizations 2")
    assert cli("sweep --config study.toml") == flags


def test_flags_beat_the_config(cli):
    Path("study.toml").write_text(CONFIG)
    cli("sweep --config study.toml --eta 4 --density 5")
    assert hovm.load("results").summary[["eta", "lx"]].to_numpy().tolist() == [[4, 2]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("realisations = 3", "nearest valid one is 'realizations'"),
        ("t_eq = 1\nT-EQ = 2", "t_eq twice"),
        ("[sweep]\neta = 1", "heading"),
        ("eta = 1:2:0.5", "eta = 1:2:0.5"),
        ("out = 3", "out must be a path"),
        ("t_eq = 1.5", "whole number"),
        pytest.param("#" * 2_000_000, "limit", id="huge"),
    ],
)
def test_bad_configs(cli, content, message):
    Path("study.toml").write_text(content)
    assert message in cli("sweep --config study.toml", status=2)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_needs_no_heavy_import(command):
    process = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hovm", command, "--help"],
        capture_output=True, text=True, check=True,
    )  # fmt: skip
    assert process.stdout.startswith(f"usage: hovm {command}")
    assert "numpy" not in process.stderr
    example = shlex.split(process.stdout.splitlines()[-1])
    assert example[:4] == ["python", "-m", "hovm", command]
    options_from(COMMANDS[command], parse(example[3:]))


def test_info(cli, instruction_set):
    assert f"instruction set: {instruction_set} " in cli("info")


def test_densities_in_one_box_with_underscores_in_flags(cli):
    text = cli("sweep --box 6 --density 2 0.5 1 --eta 1 --t_eq 5 --t_sample=40 --realizations 2")
    table = text[text.index("Summary") :].splitlines()[1:5]
    assert [line.split()[0] for line in table] == ["density", "0.5", "1", "2"]
    assert hovm.load("results").summary["n"].tolist() == [18, 36, 72]


@pytest.mark.parametrize(
    "model",
    ["--n 40 --density 7 --rule equations --move new",
     "--box 3x2.5 --n 30 --terms 2,-1:1/1:0.5 --seed 4",
     "--n 30 --dynamics langevin --additive --species share=0.5/share=0.5,eta=3 --walls y"],
)  # fmt: skip
def test_the_doubt_line_gives_the_command_that_settles_its_points(cli, model):
    text = cli(f"sweep --eta 4 5 {model} --t-eq 0 --t-sample 20 --realizations 2")
    (line,) = re.findall("python -m hovm (steady .*)", text)
    assert "Wrote" in cli(f"{line} --max-steps 4000 --realizations 4")
    swept, steady = (hovm.load(name).runs for name in ("results", "results-steady"))
    assert set(swept["seed"]) == set(steady.query("start == 'random'")["seed"])


def test_the_steady_command_is_written_as_typed_and_keeps_the_observables(cli):
    Path("own.py").write_text("def width(frame):\n    return frame.positions.std()\n")
    looks = "--observables polar own:width --observe-every 5"
    for out, model in enumerate(["--n 20", "--n 20 --density 3", "--n 20 --box 3"]):
        text = cli(
            f"sweep --eta 4 {model} {looks} --t-eq 0 --t-sample 20 --realizations 2 --out {out}"
        )
        (line,) = re.findall("python -m hovm (steady .*)", text)
        assert line == f"steady --eta 4 {model} {looks} --out {out}-steady"
    assert "--observables polar MODULE:width" in cli("analyze 0")


def test_steady_names_what_failed_and_how_long_the_starts_have_differed(cli):
    model = "--n 60 --alpha 1 --alignment nematic --eta 0.5 6 --observables polar"
    text = cli(f"steady {model} --realizations 8 --max-steps 4000 --tolerance 0.002")
    assert "starts differ up to step 3,906" in text
    assert "polar_random" in text
    assert "still differ after 3,906 steps at eta=0.5 (polar: starts differ)" in text
    assert "ran out at eta=6 (polar: error" in text


def test_a_range_in_an_affinity_is_reported_in_order(cli):
    text = cli(
        f"sweep --n 20 --eta 1 --species share=0.5/share=0.5 --affinity 1,-1:0:0.5/1,1 {SMALL}"
    )
    assert re.findall(r"^1,(\S+);", text, re.MULTILINE) == ["-1", "-0.5", "0"]


def test_a_spreadsheet_keeps_text_as_text_and_hovm_takes_it_back(cli):
    cli(f"sweep --n 20 --eta 1 --species share=0.5/share=0.5 --affinity -1,1/1,-1 {SMALL}")
    row = pd.read_csv("results/summary.csv").iloc[0]
    assert row["affinity"] == "'-1,1;1,-1"
    assert hovm.Simulation(**row[["species", "affinity"]]).parameters["affinity"] == "-1,1;1,-1"


def test_an_ascii_locale_spells_signs_out(cli):
    cli(f"sweep --n 20 --eta 1 {SMALL}")
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    ascii_only["PYTHONIOENCODING"] = ""  # tox sets it
    command = [sys.executable, "-m", "hovm", "analyze", "results"]
    assert b" +/- " in subprocess.check_output(command, env=os.environ | ascii_only)


def test_steady_reports_draws_and_goes_on_as_advised(cli):
    Path("mine.py").write_text("def spread(frame):\n    return frame.positions.std()\n")
    line = (
        "steady --n 20 --alpha 1 --eta 3 4 5 --realizations 4 --observables mine:spread neighbours"
    )
    assert cli(f"{line} --dry-run").startswith("At most 132 runs")
    text = cli(f"{line} --tolerance 1e-5 --max-steps 4000")
    (advice,) = set(re.findall(r"--max-steps \d+", text))
    assert "7,812 steps" in cli(f"{line} --tolerance 1e-5 {advice}")
    assert "spread" in cli("analyze results-steady")
    assert "observables.png" in cli("plot results-steady")
    assert "Complete" in cli("status results-steady")


def test_the_first_look_is_in_integers_unless_it_cannot_be(cli):
    cases = [("a", "", "fixed"), ("b", "--vision 3", "double"), ("c", "--precision mixed", "mixed")]
    for out, flags, precision in [*cases, ("c", "", "mixed")]:
        assert f"precision={precision}" in cli(f"sweep --n 30 {SMALL} --out {out} {flags}")


def test_variants_in_a_config_file(cli):
    Path("study.toml").write_text(
        CONFIG + "species = [{share = 0.5}, {share = 0.5, eta = 3}]\n"
        'walls = ["x", "xy"]\n'
        'terms = {"2,-1" = 1}\n'
    )
    assert "order_1" in cli("sweep --config study.toml")
    assert len(hovm.load("results").summary) == 6
