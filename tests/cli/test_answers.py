"""A report's opening says what the tables hold, and its next command works."""

import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import hovm
from hovm._support import with_error
from hovm.cli._answers import answer

ETA = np.linspace(1, 2, 11)
FALLING = 0.5 - 0.45 * np.tanh((ETA - 1.52) / 0.2)


def planted(**changes):
    columns = {"eta": ETA, "order": FALLING, "chi": np.exp(-(((ETA - 1.52) / 0.2) ** 2))}
    table = pd.DataFrame(columns | {"binder": 1 / 3 + FALLING / 3, "binder_err": 0.01} | changes)
    table = table.assign(order_err=0.01, chi_err=0.01 * table["chi"], realizations=16)
    return table.eval("binder_high = binder + 2 * binder_err\nbinder_low = binder - 2 * binder_err")


DIP = np.where(np.isclose(ETA, 1.6), -0.5, 0.34)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (planted(), r"^The transition lies at eta = 1\.52\d ± 0\.01\d\. .* shows no dip"),
        (planted(binder=DIP), r"dips to -0\.500 ± 0\.010 at eta = 1\.6, .* sudden"),
        (planted(binder=DIP, binder_err=0.6), "may dip, .* cannot tell"),
        (planted(chi=ETA), "^No transition shows .* 0.945 ± 0.010 at eta = 1, and"),
        (planted(order=0.9 - 0.01 * ETA), "^No transition shows"),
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
        (f"hysteresis {SMALL} --eta 3 6 --realizations 3", "No loop is shown", "hysteresis"),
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
    assert "Wrote" in cli(command + " --max-runs 16" * (advised == "locate"))


def test_locate_gives_its_own_number(cli):
    text = cli("locate --n 40 --alpha 1 --eta 2:6.3 --t-eq 50 --t-sample 300 --tolerance 0.1")
    found = hovm.load("results-locate")
    assert text.startswith(
        f"The transition lies at eta = {with_error(found.eta_c, found.eta_c_err)}."
    )
