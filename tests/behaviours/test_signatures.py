"""A helper gives in a behaviour what it gives when Python calls it, decorator and all."""

import math

import numba
import numpy as np
import pytest

import hovm

WEIGHTS = np.array([1.0, 2.5])


@numba.njit("int64(float64)")
def truncated(x):
    return 3 * x


@numba.njit(["int64(int64)", "float64(float64)"])
def half(x):
    return x / 2


@numba.njit(error_model="numpy", locals={"whole": numba.int64})
def is_infinite(x):
    whole = x / 10
    return math.isinf(x / whole)


@numba.vectorize(["int64(float64, float64)"])
def whole_root(x, y):
    return math.sqrt(x) + y


@numba.cfunc("float32(int64)")
def third(n):
    return n / 3


@numba.njit("float64(float64[:])")
def last(array):
    return array[-1]


def calls_them(me, neighbours, p):
    me.a = truncated(p.x)
    me.b = half(5) + half(p.x)
    me.c = is_infinite(p.x)
    me.d = whole_root(p.x, 0.1) + whole_root(WEIGHTS + p.x, 0.1)[1]
    me.e = third(int(p.x))
    me.f = last(WEIGHTS.copy())


def flock(debug):
    memory = dict.fromkeys("abcdef", 0)
    declared = hovm.behaviour(calls_them, constants={"x": 2.5}, memory=memory, debug=debug)
    return hovm.Simulation(n=1, box=9, behaviour=declared)


@pytest.mark.parametrize("debug", [False, True])
def test_signatures_and_options_hold(debug):
    sim = flock(debug)
    sim.advance(1)
    found = {name: values[0] for name, values in sim.frame.memory.items()}
    assert found == {"a": 7, "b": 3.25, "c": 1, "d": 3, "e": float(np.float32(2 / 3)), "f": 2.5}


def test_a_vectorized_helper_is_checked():
    sim = flock(debug=False)
    sim.update(constants={"x": -0.001})
    with pytest.raises(ValueError, match="particle 0 at step 0"):
        sim.advance(1)
