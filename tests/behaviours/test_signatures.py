"""A helper gives in a behaviour what it gives when Python calls it, decorator and all."""

import math
from functools import partial

import numba
import numpy as np
import pytest

import hovm
from hovm.behaviours import _declaring
from hovm.behaviours._signatures import keep_signature


@pytest.fixture(autouse=True)
def _signatures_are_kept(monkeypatch):
    monkeypatch.setattr(_declaring, "Copier", partial(_declaring.Copier, finish=keep_signature))


@numba.njit("int64(float64)")
def truncated(x):
    return 3 * x


@numba.njit("float32(int8)")
def narrow(n):
    return n / 3


@numba.njit(["int64(int64)", "float32(float32)", "float64(float64)"])
def half(x):
    return x / 2


def root(x, y):
    return math.sqrt(x) + y


VECTORIZED = numba.vectorize(["int64(float64, float64)"])(root)
whole_root = keep_signature(root, VECTORIZED)


def thirds(n):
    return n / 3


IN_C = numba.cfunc("float32(int64)")(thirds)
single_thirds = keep_signature(thirds, IN_C)


def calls_them(me, neighbours, p):
    me.a = truncated(p.x)
    me.b = narrow(int(100 * p.x))
    me.c = half(5) + half(p.x)
    me.d = whole_root(p.x, 0.1) + whole_root(np.arange(4.0).reshape(2, 2) + p.x, 0.1)[1, 1]
    me.e = single_thirds(int(p.x))


@pytest.mark.parametrize("debug", [False, True])
def test_the_casts_of_a_signature_hold(debug):
    memory = dict.fromkeys("abcde", 0)
    declared = hovm.behaviour(calls_them, constants={"x": 2.5}, memory=memory, debug=debug)
    sim = hovm.Simulation(n=1, box=9, behaviour=declared)
    sim.advance(1)
    expected = {
        "a": truncated(2.5),
        "b": narrow(250),
        "c": half(5) + half(2.5),
        "d": VECTORIZED(2.5, 0.1) + VECTORIZED(5.5, 0.1),
        "e": IN_C.ctypes(2),
    }
    assert {name: values[0] for name, values in sim.frame.memory.items()} == expected
    sim.update(constants={"x": -1})
    with pytest.raises(ValueError, match=r"`return math.sqrt\(x\) \+ y`. ValueError"):
        sim.advance(1)


def test_typed_locals_are_refused_by_name():
    with pytest.raises(ValueError, match="`locals` of thirds"):
        keep_signature(thirds, numba.njit(locals={"n": numba.int8})(thirds))
