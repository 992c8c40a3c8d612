"""Reads tracks as a user would: measures them, or takes the keywords that a refusal offers."""

import ast
import re

import pytest

import hovm


def msd(tracks, *box, **keywords):
    """At the shortest lag."""
    frames = hovm.read_trajectory(tracks, *box, **keywords)
    return hovm.analysis.mean_squared_displacement(frames)["msd"][0]


def advice_on_refusal(tracks, match, **keywords):
    with pytest.raises(ValueError, match=match) as refusal:
        msd(tracks, **keywords)
    pairs = re.findall(r"(\w+)=(\{.*?\}|\(.*?\)|'\w*'|\d+) \(--", str(refusal.value))
    return [{name: ast.literal_eval(value)} for name, value in pairs]
