"""No column of hovm's takes the name of a user's observable."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import hovm
from hovm.analysis.tables import is_refused_name
from hovm.cli import main

SMALL = {"n": 12, "t_eq": 10, "t_sample": 40, "observe_every": 5, "realizations": 2}
STORED_BY_0_2 = Path(__file__).parents[1] / "fixtures" / "version-2" / "later-names"
VALUES = {
    "voronoi": 1.5,
    "behaviour": 2.5,
    "constants": 3.5,
    "behaviour_code": 4.5,
    "observed_curves": 5.5,
}


def source_of(values):
    return "".join(f"def {name}(frame):\n    return {value}\n" for name, value in values.items())


def assert_users_values(table, values):
    assert {name: set(table[name]) for name in values} == {k: {v} for k, v in values.items()}


def test_a_folder_from_before_those_parameters_opens_and_goes_on(tmp_path):
    folder = shutil.copytree(STORED_BY_0_2, tmp_path / "study")
    assert_users_values(hovm.load(folder).summary, VALUES)
    (tmp_path / "released.py").write_text(source_of(VALUES))
    observables = [f"{tmp_path}/released.py:{name}" for name in VALUES]
    result = hovm.sweep(
        eta=[1, 2, 3], voronoi=[False, True], observables=observables, out=folder, **SMALL
    )
    files = [pd.read_parquet(path) for path in folder.glob("**/*.parquet")]
    for table in (result.summary, result.runs, *files):
        assert_users_values(table, VALUES)
    assert result.summary["hovm.voronoi"].tolist() == [False] * 3 + [True] * 3
    assert hovm.analysis.peaks(result.summary)["voronoi"].tolist() == [False, True]
    assert result.simulation(eta=1, voronoi=True).parameters["voronoi"]
    line = hovm.plot.curves(result.summary, "constants").lines[0]
    assert set(line.get_ydata()) == {3.5}


@pytest.mark.parametrize(
    "command",
    [
        "sweep --eta 1 2 3 --start random ordered --t-eq 0 --t-sample 40",
        "steady --eta 6 --max-steps 3906 --observe-every 500",
    ],
    ids=lambda command: command.split()[0],
)
def test_every_column_gives_way_unless_it_was_always_refused(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = [*command.split(), "--n", "12", "--realizations", "4", "--observables"]
    assert main([*study, "polar", "--out", "plain"]) == 0
    columns = {*pd.read_parquet("plain/summary.parquet"), *pd.read_parquet("plain/runs")}
    later = sorted(name for name in columns - {"polar"} if not is_refused_name(name))
    assert set(VALUES) < set(later)
    values = {name: index + 2.5 for index, name in enumerate(later)}
    module = f"later_than_{command.split()[0]}"
    Path("sub").mkdir()
    Path(f"sub/{module}.py").write_text(source_of(values))
    assert main([*study, *(f"sub/{module}.py:{name}" for name in later), "--out", "named"]) == 0
    assert main(["analyze", "named"]) == 0
    assert_users_values(hovm.load("named").summary, values)
