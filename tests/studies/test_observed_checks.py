"""Observables and curves get the order's checks, and only like is averaged with like."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hovm

VERSION_3 = Path(__file__).parents[1] / "fixtures" / "version-3"
GAS = {"n": 30, "eta": 2 * np.pi, "t_eq": 0, "t_sample": 200, "observe_every": 2}


def jitter(frame):
    return frame.headings[:, 0]


def never(frame):
    return False


def rightwards(frame):
    return frame.headings[0, 0] > 0.5


def test_a_frozen_spectrum_raises_a_doubt_and_a_stirred_one_does_not():
    keywords = GAS | {"n": 200, "realizations": 1, "observables": ["structure_factor"]}
    frozen, stirred = hovm.sweep(speed=[0.003, 23.7], **keywords).summary.iloc
    assert "observable-ess" in frozen["doubt"]
    assert (frozen["doubtful_observables"], frozen["equilibrated"]) == ("structure_factor", False)
    assert stirred["doubtful_observables"] == ""


@pytest.mark.parametrize("runs", [1, 4, 16])
def test_a_drift_is_named_in_a_number_and_at_one_abscissa(runs):
    def jump(frame):
        return (frame.step > 100) + 0.1 * frame.headings[0, 0]

    def jumps(frame):
        return np.r_[frame.headings[1:, 0], jump(frame)]

    result = hovm.sweep(observables=[jump, jumps, jitter, rightwards], realizations=runs, **GAS)
    assert "observable-drift" in result.summary["doubt"][0]
    assert result.summary["doubtful_observables"][0] == "jump jumps"


def test_yes_or_no_observables_have_binomial_intervals():
    row = hovm.sweep(observables=[never, rightwards], realizations=16, **GAS).summary.iloc[0]
    assert (row["never_low"], row["never_high"]) == pytest.approx((0, 0.206), abs=1e-3)
    assert 0.28 < row["rightwards_low"] < 1 / 3 < row["rightwards_high"] < 0.38


def own_abscissa(frame):
    return pd.Series([1.0], [frame.positions[0, 0]])


def curve_or_number(frame):
    return [1.0, 2.0] if frame.positions[0, 0] > frame.box[0] / 2 else 0.0


@pytest.mark.parametrize(
    ("function", "words"), [(own_abscissa, "other abscissae"), (curve_or_number, "in another")]
)
def test_runs_that_disagree_in_form_stop_the_study(function, words, tmp_path):
    keywords = GAS | {"speed": 0, "observables": [function], "out": tmp_path}
    hovm.sweep(realizations=1, **keywords)
    with pytest.raises(ValueError, match=f"{function.__name__}.*{words}"):
        hovm.sweep(realizations=16, **keywords)
    assert 1 <= hovm.load(tmp_path).finished_runs < 16


def test_a_curve_that_turns_into_zero_is_refused():
    def fading(frame):
        return [1.0, 2.0] if frame.step < 9 else 0

    with pytest.raises(ValueError, match="a curve at another"):
        hovm.sweep(observables=[fading], realizations=1, **GAS)


def test_a_stored_curve_with_unlike_abscissae_is_not_merged():
    result = hovm.load(VERSION_3 / "ragged-curve")
    with pytest.warns(UserWarning, match="other abscissae"):
        assert result.curve_names == []
    with pytest.raises(ValueError, match="ragged cannot be averaged"):
        result.observed("ragged")


def test_two_estimators_are_never_pooled(tmp_path):
    folder = shutil.copytree(VERSION_3 / "old-estimator", tmp_path / "study")
    with pytest.warns(UserWarning, match="in 2 runs.*profile.*invents a band"):
        old = hovm.load(folder)
    assert (old.paused_runs, set(old.observed("profile")["realizations"])) == (1, {2})
    keywords = {"n": 12, "t_eq": 10, "t_sample": 40, "eta": 6, "observe_every": 5}
    keywords["observables"] = ["profile"]
    with pytest.warns(UserWarning, match="left out at points that have newer runs"):
        resumed = hovm.sweep(out=folder, realizations=3, **keywords)
    sums = [k * hovm.sweep(realizations=k, **keywords).observed("profile")["value"] for k in (2, 3)]
    assert_allclose(resumed.observed("profile")["value"], sums[1] - sums[0], atol=1e-9)
    assert resumed.summary["realizations"].tolist() == [3]


def rare_count(frame):
    return int(np.sum(frame.positions[:, 0] * 1e4 % 1 < 0.02))


def test_counts_that_tie_in_two_runs_neither_drift_nor_lose_their_error():
    keywords = {"n": 10, "t_eq": 0, "t_sample": 16, "observe_every": 1, "realizations": 2}
    summary = hovm.sweep(eta="5:6:0.01", observables=[rare_count], **keywords).summary
    assert not summary["doubt"].str.contains("observable-drift").any()
    assert (summary["rare_count_err"][summary["rare_count"] > 0] > 0).all()
    assert summary["rare_count_low"].min() == 0


def test_a_run_without_a_value_is_explained():
    def if_left(frame):
        return 2.0 if frame.positions[0, 0] < frame.box[0] / 2 else None

    row = hovm.sweep(observables=[if_left], realizations=8, **GAS | {"speed": 0}).summary.iloc[0]
    assert np.isnan(row["if_left"])
    assert "observable-missing" in row["doubt"]
