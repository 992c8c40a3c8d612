"""Further observables, species' orders and other order parameters, against runs done by hand."""

import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import oracle
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats
from synthetic import mean_x

import hovm
from hovm.execution import _scheduler

SMALL = {"n": 60, "eta": 1.5, "t_eq": 30, "t_sample": 205, "realizations": 3, "observe_every": 20}


def frames_by_hand(run, **model):
    sim = hovm.Simulation(n=60, eta=1.5, seed=run.seed, **model)
    sim.advance(30)
    return [sim.advance(20) or sim.frame for _ in range(10)]


def test_means_and_errors(monkeypatch):
    monkeypatch.setattr(_scheduler, "TASK_SECONDS", 0)  # every piece is paused and resumed
    names = ["nematic", "neighbours", "largest_cluster"]
    result = hovm.sweep(density=1, observables=[*names, mean_x], **SMALL)

    def measure(frame):
        near = oracle.distances(frame.positions, frame.box) < 1
        linked = np.linalg.matrix_power(near, 64)
        nematic = abs(np.exp(2j * frame.angles).mean())
        return nematic, near.sum() / 60 - 1, linked.sum(axis=1).max() / 60, mean_x(frame)

    runs = [
        np.mean([*map(measure, frames_by_hand(r, density=1))], 0) for r in result.runs.itertuples()
    ]
    row = result.summary.iloc[0]
    names = [*names, "mean_x"]
    assert row[names].tolist() == pytest.approx(np.mean(runs, axis=0))
    errors = np.std(runs, axis=0, ddof=1) / np.sqrt(3)
    assert row[[f"{name}_err" for name in names]].tolist() == pytest.approx(errors)
    assert row["order"] == hovm.sweep(density=1, **SMALL).summary["order"].item()


@pytest.mark.parametrize("runs", [4, 12])
def test_an_observable_that_is_the_order_has_its_interval(runs):
    keywords = SMALL | {"observe_every": 1, "t_sample": 40, "realizations": runs, "eta": 2}
    row = hovm.sweep(observables=["polar"], **keywords).summary.iloc[0]
    for end in ("", "_err", "_low", "_high"):
        assert row[f"polar{end}"] == pytest.approx(row[f"order{end}"])
    assert (
        row["polar_high"] - row["polar"] > 0.999 * stats.t.ppf(0.975, runs - 1) * row["polar_err"]
    )


def test_one_run_has_the_interval_of_its_eight_batches():
    result = hovm.sweep(observables=[mean_x], **SMALL | {"realizations": 1, "t_sample": 160})
    values = [mean_x(frame) for frame in frames_by_hand(next(result.runs.itertuples()))[:8]]
    ends = stats.t.interval(0.95, 7, np.mean(values), stats.sem(values))
    assert result.summary.loc[0, ["mean_x_low", "mean_x_high"]].tolist() == pytest.approx(ends)


@pytest.mark.filterwarnings("ignore:.*keeps state")
def test_an_observable_that_one_run_carries_is_flagged_and_keeps_a_finite_interval():
    calls = iter(range(16))

    def rare(frame):
        return next(calls) == 0

    keywords = SMALL | {"realizations": 16, "t_sample": 20, "eta": 6, "threads": 1}
    row = hovm.sweep(observables=[rare], **keywords).summary.iloc[0]
    assert (row["rare"], row["runs_needed"]) == (1 / 16, 256)
    exact = stats.binomtest(1, 16).proportion_ci()
    assert [row["rare_low"], row["rare_high"]] == pytest.approx(exact)


def test_starts_are_compared_in_the_observables_too():
    model = {"alignment": "nematic", "alpha": 1, "eta": 0.5, "t_eq": 500, "realizations": 6}
    result = hovm.sweep(start=["random", "ordered"], observables=["polar"], **SMALL | model)
    row = hovm.analysis.compare_starts(result).iloc[0]
    assert (row["disagree"], row["differing"]) == (False, "polar")


def test_each_species_has_its_order():
    species = ({"share": 0.25}, {"share": 0.75, "eta": 6.3})
    result = hovm.sweep(species=[None, species], alpha=1, **SMALL)
    runs = result.runs.query("species != ''").itertuples()
    frames = [f for run in runs for f in frames_by_hand(run, species=species, alpha=1)]
    for name, members in (("order_0", slice(15)), ("order_1", slice(15, None))):
        expected = np.mean([np.linalg.norm(f.headings[members].mean(axis=0)) for f in frames])
        assert result.summary[name].tolist() == pytest.approx([np.nan, expected], nan_ok=True)
        assert result.summary[f"{name}_err"][1] > 0


@pytest.mark.parametrize("dim", [2, 3])
def test_the_nematic_order_parameter_measures_the_same_runs(dim):
    keywords = SMALL | {
        "dim": dim,
        "keep_series": True,
        "observables": ["nematic"],
        "observe_every": 1,
    }
    result = hovm.sweep(order_parameter=["polar", "nematic"], **keywords)
    nematic, polar = result.summary.iloc
    assert nematic["order"] == pytest.approx(polar["nematic"])
    series = [result.series(order_parameter=name) for name in ("nematic", "polar")]
    assert_frame_equal(*(table.drop(columns="order") for table in series))
    assert series[0]["order"].mean() == pytest.approx(result.runs["order"][0])


def test_on_other_processes(assert_same_tables):
    keywords = SMALL | {"eta": [1, 2], "observables": ["synthetic:mean_x"]}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_same_tables(hovm.hysteresis(executor=pool, **keywords), hovm.hysteresis(**keywords))

        lock = threading.Lock()

        def local(frame):
            with lock:
                return 1

        with pytest.raises(ValueError, match="local cannot be sent"):
            hovm.sweep(executor=pool, observables=[local], **SMALL)


@pytest.mark.filterwarnings("ignore:.*keeps state")
def test_a_function_that_raises_is_named_and_finished_runs_are_kept(tmp_path):
    calls = iter(range(25))

    def fragile(frame):
        return next(calls)

    keywords = SMALL | {"out": tmp_path, "threads": 1}
    with pytest.raises(ValueError, match=r"observable fragile failed at step 150.*StopIteration"):
        hovm.sweep(observables=[fragile], **keywords)
    assert hovm.load(tmp_path).runs["fragile"].tolist() == [4.5, 14.5]
    with pytest.raises(ValueError, match="measures fragile, and holds no code"):
        hovm.sweep(**keywords)
    calls = iter(range(99))
    assert hovm.sweep(observables=[fragile], **keywords).finished_runs == 3


def chi(frame):
    return 0


def psi(frame):
    return np.exp(1j * frame.angles).mean()


def every_x(frame):
    return frame.positions


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("neighbors", "nearest valid one is 'neighbours'"),
        (lambda frame: 0, "made with def"),
        (chi, "need the name chi"),
        (every_x, "one number"),
        (psi, "complex number"),
        ("nowhere:f", "cannot be imported"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(ValueError, match=message):
        hovm.sweep(observables=[given], **SMALL)
