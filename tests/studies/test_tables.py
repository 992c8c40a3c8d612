"""What the studies measure, against plain simulations of the same seeds."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import hovm

SMALL = {"n": 40, "t_eq": 30, "t_sample": 333}


def test_a_sweep_equals_its_runs_done_by_hand(tmp_path):
    result = hovm.sweep(eta=1.5, alpha=0.3, realizations=3, keep_series=True, out=tmp_path, **SMALL)
    orders = []
    for run in result.runs.itertuples():
        sim = hovm.Simulation(n=40, eta=1.5, alpha=0.3, seed=run.seed)
        sim.advance(30)
        series = sim.run(333)
        assert_frame_equal(result.series(run.realization), series, check_exact=True)
        assert run.histogram.tolist() == np.histogram(series.order, 200, (0, 1))[0].tolist()
        orders.append(series.order.to_numpy())
    v, row = np.array(orders), result.summary.iloc[0]
    assert row["order"] == pytest.approx(v.mean())
    assert row["order_err"] == pytest.approx(v.mean(axis=1).std(ddof=1) / np.sqrt(3))
    assert row["chi"] == pytest.approx(40 * v.var())
    assert row["binder"] == pytest.approx(1 - np.mean(v**4) / (3 * np.mean(v**2) ** 2))
    assert_frame_equal(pd.read_parquet(tmp_path / "summary.parquet"), result.summary)
    assert len(pd.read_parquet(tmp_path / "runs")) == 3


def test_full_noise_gives_the_closed_forms_of_a_random_walk():
    row = hovm.sweep(eta=2 * np.pi, n=200, t_eq=0, t_sample=8000, realizations=1).summary.iloc[0]
    expected = {"order": np.sqrt(np.pi / 800), "chi": 1 - np.pi / 4, "binder": 1 / 3 + 1 / 600}
    for name, value in expected.items():
        assert abs(row[name] - value) < 3.5 * row[f"{name}_err"] < 0.1 * value


def test_hysteresis_carries_the_configuration_on():
    result = hovm.hysteresis(eta=[2, 1, 3], realizations=2, keep_series=True, **SMALL)
    sim = hovm.Simulation(n=40, seed=result.runs["seed"].iloc[0])
    runs = result.runs.query("realization == 0").set_index(["direction", "eta"])
    for direction, eta in zip(["up"] * 3 + ["down"] * 3, [1, 2, 3, 3, 2, 1], strict=True):
        sim.eta = eta
        sim.advance(30)
        series = sim.run(333)
        assert runs.at[(direction, eta), "order"] == pytest.approx(series.order.mean())
        assert_frame_equal(result.series(eta=eta, direction=direction), series)
    up, down = result.summary["order"].to_numpy().reshape(2, 3)
    assert result.loop["area"].item() == pytest.approx(np.trapezoid(up - down))
    with pytest.raises(ValueError, match="also give eta"):
        result.series(direction="up")


def test_autocorr_of_lone_particles_has_a_closed_form():
    result = hovm.autocorr(eta=2, n=10, box=1e5, t_eq=0, t_sample=20_000)
    memory, row = np.sin(1), result.summary.iloc[0]  # <cos(kick)>
    assert abs(row["tau"] - (0.5 + memory / (1 - memory))) < 3 * row["tau_err"] < 0.6
    assert result.correlations["correlation"][:4].tolist() == pytest.approx(
        memory ** np.arange(4), abs=0.01
    )


def test_a_frozen_flock_gets_no_tau_and_a_short_run_no_error():
    frozen = hovm.autocorr(eta=0, start="ordered", realizations=1, **SMALL).summary.iloc[0]
    assert frozen["order"] == 1
    assert np.isnan(frozen["tau"])
    short = hovm.sweep(eta=1, n=10, t_eq=0, t_sample=3, realizations=1).summary.iloc[0]
    assert np.isnan(short["order_err"])
    assert short["doubt"] == "short"


def test_a_point_does_not_depend_on_the_grid_round_it():
    alone = hovm.sweep(eta=2, realizations=2, **SMALL).runs
    among = hovm.sweep(eta=[3, 2], alpha=[1, 0], realizations=3, threads=1, **SMALL).runs
    same = among.query("eta == 2 and alpha == 0 and realization < 2").reset_index(drop=True)
    assert_frame_equal(alone, same, check_exact=True)
    assert among["seed"].is_unique
    assert not set(alone["seed"]) & set(
        hovm.sweep(eta=2, realizations=2, seed=1, **SMALL).runs.seed
    )


def test_grids():
    def summary(**keywords):
        return hovm.sweep(
            **{"eta": 1, "n": 8, "t_eq": 0, "t_sample": 1, "realizations": 1} | keywords
        ).summary

    assert summary(eta="1.4:1.5:0.02")["eta"].tolist() == [1.4, 1.42, 1.44, 1.46, 1.48, 1.5]
    assert summary(eta=np.array([2, 1, 2]))["eta"].tolist() == [1, 2]
    assert summary(box=[3, 4])[["lx", "ly"]].to_numpy().tolist() == [[3, 3], [4, 4]]
    assert summary(box=(3, 4))[["lx", "ly"]].to_numpy().tolist() == [[3, 4]]
    assert summary(density=[0.3, 7])["density"].tolist() == [7, 0.3]
    assert summary(nearest=[None, 3])["nearest"].tolist() == [0, 3]
    assert summary(rule=["figures", "equations"])["triads"].tolist() == ["all", "others"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"eta": []}, "eta is empty"),
        ({"eta": None}, "eta is needed"),
        ({"eta": [1, np.nan]}, "eta must"),
        ({"eta": "2:1:0.1"}, "empty"),
        ({"eta": "1:2:0"}, "step"),
        ({"eta": "0:6:1e-12"}, "limit"),
        ({"eta": "0:6:0.001", "alpha": "0:1:0.001"}, "limit"),
        ({"eta": "0:6:0.1", "realizations": 1e7}, "limit"),
        ({"t_sample": 0}, "t_sample"),
        ({"realisations": 3}, "'realizations'"),
        ({"executor": "dask"}, "executor"),
        ({"noise": ["angular", "polar"]}, "noise"),
        ({"eta": "0:0.5:5"}, "first:last:step, as in '0:5:0.5'"),
    ],
)
def test_bad_input_is_refused_before_the_folder_is_made(tmp_path, keywords, message):
    with pytest.raises(ValueError, match=message):
        hovm.sweep(out=tmp_path / "out", **{"eta": 1} | keywords)
    assert not (tmp_path / "out").exists()


LOCATE = {"n": 60, "alpha": 1, "t_eq": 100, "t_sample": 500}


def test_locate_agrees_with_a_dense_grid(tmp_path):
    found = hovm.locate(tolerance=0.03, out=tmp_path, **LOCATE)
    grid = hovm.sweep(eta="4:6.2:0.1", realizations=24, seed=1, **LOCATE)
    peak = hovm.analysis.peaks(grid.summary).iloc[0]
    assert found.transitions["status"].item() == "located"
    assert found.eta_c_err <= 0.03
    assert abs(found.eta_c - peak["eta_c"]) < 3 * np.hypot(found.eta_c_err, peak["eta_c_err"])
    assert hovm.load(tmp_path).eta_c == found.eta_c


@pytest.mark.parametrize(
    ("keywords", "status", "message"),
    [
        ({"eta": (0.5, 2)}, "no transition", "still ordered"),
        ({"eta": "6:6.3"}, "no transition", "already disordered"),
        ({"tolerance": 1e-5, "max_runs": 60}, "budget", "ran out"),
    ],
)
def test_locate_says_when_it_fails(keywords, status, message):
    with pytest.warns(UserWarning, match=message):
        found = hovm.locate(**keywords, **LOCATE)
    assert found.transitions["status"].item() == status
    assert found.finished_runs <= 60
    assert np.isnan(found.eta_c) == (status == "no transition")
