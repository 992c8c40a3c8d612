"""A compiled behaviour gives Python's result, or stops. The cases of docs/compiling.md."""

import math

import numpy as np
import pytest

import hovm
from hovm import Simulation

GRID = np.arange(6.0).reshape(2, 3)
MASK = np.array([True, False, True])
SINGLE = np.array([0.1], dtype=np.float32)
NAMES = {"math": math, "np": np, "GRID": GRID, "MASK": MASK, "SINGLE": SINGLE}
# The compiler cannot know these: one is 1, x is 1.0, big is 2**62, and nobody has a neighbour.
HEAD = """
def last_of(count):
    for k in range(count):
        last = k + 0.5
    return last

def doubled(n):
    return 2 * n

def cases(me, neighbours, p):
    one = len(neighbours) + 1
    x = float(one)
    big = one << 62
    nan = x * math.nan
    inf = x * math.inf
"""
AGREE = [
    "r = (one + 2) ** -1",
    "r = (one + 2) ** 39 % 1000",
    "r = last_of(one)",
    "r = (x > 0) + (x > 0) - (x < 0) * 3",
    "r = -(x > 0) + abs(x > 0)",
    "r = ~MASK[one]",
    "r = (-5 * one >> 64 * one) + (5 * one >> 64 * one)",
    "r = round(2.5 * x) + 10 * round(-3.5 * x)",
    "r = round(0.15 * x, 1) + round(0.125 * x, 2) + round(250 * x, -2)",
    "r = -7 * one // 2 + 10 * (-7 * one % 3) + 100 * (7.5 * x % -2) + x // 0.1",
    "r = int(-2.7 * x) + 10 * math.floor(-2.7 * x)",
    "r = max(x, nan) + 2 * min(x, nan) + 4 * math.isnan(max(nan, x)) + 8 * math.isnan(min(nan, x))",
    "r = max([x, nan]) + 2 * min((x, nan)) + 4 * math.isnan(max([nan, x]))",
    "r = math.exp(-inf) + math.isinf(math.sqrt(inf)) + math.isnan(math.cos(nan))",
    "r = GRID.flat[-one] + GRID.T.flat[one] + GRID.flat[-2]",
    "a = np.zeros(3); a.flat[-one] = 4; r = a[2]",
    "r = GRID[0][np.array([-one, 0])][0] + GRID[1][MASK][1]",
    "r = SINGLE[0]",
    "for q in range(one - 1): pass\n        r = len([q for q in range(one)])",
    "try:\n            r = math.log(-x)\n        except Exception:\n            r = 7",
]
RAISE = [
    ("for o in neighbours: closest = o\n        r = closest.dx", "UnboundLocalError"),
    ("for o in neighbours: number = o.dx\n        r = number", "UnboundLocalError"),
    ("for other in neighbours: pass\n        r = other.dx", "UnboundLocalError"),
    ("for s in range(one - 1): pass\n        r = len([s for s in range(one)]) + s", "Unbound"),
    ("r = last_of(one - 1)", "`return last`. UnboundLocalError"),
    ("r = math.sqrt(-x) > 0", "ValueError"),
    ("r = math.log(x - 1) > 0", "ValueError"),
    ("r = math.acos(2 * x) > 0", "ValueError"),
    ("r = math.sin(inf) > 0", "ValueError"),
    ("r = math.pow(-x, 0.5) > 0", "ValueError"),
    ("r = 1 / math.exp(1000 * x)", "OverflowError"),
    ("r = 1 / (1e200 * x) ** 2", "OverflowError"),
    ("r = 1 / (x - 1) ** -0.5", "ZeroDivisionError"),
    ("r = (one - 1) ** -1 > 0", "ZeroDivisionError"),
    ("r = x / (x - 1) > 0", "ZeroDivisionError"),
    ("r = x % (x - 1) > 0", "ZeroDivisionError"),
    ("r = one // (one - 1)", "ZeroDivisionError"),
    ("r = int(nan)", "ValueError"),
    ("r = round(inf)", "OverflowError"),
    ("r = math.ceil(nan)", "ValueError"),
    ("r = one << -one", "ValueError"),
    ("r = one >> -one", "ValueError"),
    ("r = GRID.flat[6 * one]", "IndexError"),
    ("a = np.zeros(3); a.flat[-4 * one] = 1; r = a[0]", "IndexError"),
    ("r = GRID[0, 3 * one]", "IndexError"),
    ("r = GRID[0][np.array([3 * one, 0])][0]", "IndexError"),
    ("r = GRID[1][MASK[one:]][0]", "IndexError"),
    ("r = [x, x][2 * one]", "IndexError"),
    ("r = (x, x)[-3 * one]", "IndexError"),
    ("r = min([o.dx for o in neighbours])", "ValueError"),
]
BEYOND = [
    ("r = big + big", "2**63"),
    ("r = -big - big - big", "2**63"),
    ("r = big; r *= 4", "2**63"),
    ("r = abs(-big - big)", "2**63"),
    ("r = (-big - big) // -one", "2**63"),
    ("r = (one + 2) ** 40", "2**63"),
    ("r = one << 64 * one", "2**63"),
    ("r = int(1e19 * x)", "2**63"),
    ("r = (one + 1) ** -one", "float(a) ** b"),
    ("r = abs((-x) ** 0.5)", "fractional power"),
    ("r = round(x, 30)", "22 digits"),
    ("try:\n            r = doubled(big)\n        except Exception:\n            r = 7", "2 * n`"),
]
CASES = [*AGREE, *(case for case, _ in RAISE), *(case for case, _ in BEYOND)]


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """One function that picks its case by a constant, so that it is compiled once."""
    source = HEAD
    for number, case in enumerate(CASES):
        source += f"    if p.case == {number}:\n        r = 0\n        {case}\n"
        source += "        me.answer = r\n        return\n"
    file = tmp_path_factory.mktemp("meaning") / "cases.py"
    file.write_text(source)
    names = NAMES | {"__name__": "cases"}
    exec(compile(source, str(file), "exec"), names)
    return names["cases"]


def declared(function, debug=False):
    return hovm.behaviour(function, constants={"case": 0}, memory={"answer": 0}, debug=debug)


def answer(function, case, debug=False):
    constants = {"case": CASES.index(case)}
    sim = Simulation(n=1, box=9, behaviour=declared(function, debug), constants=constants)
    sim.advance(1)
    return sim.frame.memory["answer"][0]


@pytest.mark.parametrize("case", AGREE)
def test_it_gives_pythons_result(cases, case):
    assert answer(cases, case) == answer(cases, case, debug=True)


@pytest.mark.parametrize(("case", "words"), RAISE)
def test_it_raises_where_python_does(cases, case, words):
    with pytest.raises(ValueError, match=r"cases.py, line \d+") as caught:
        answer(cases, case)
    assert words in str(caught.value)


@pytest.mark.parametrize(("case", "words"), BEYOND)
def test_it_stops_at_a_limit_that_python_lacks(cases, case, words):
    assert math.isfinite(answer(cases, case, debug=True))
    with pytest.raises(ValueError, match="only when compiled") as caught:
        answer(cases, case)
    told = str(caught.value)
    assert "cases.py, line" in told
    assert words in told.partition("cases.py")[2]


def nearest_two_ways(me, neighbours, p):
    if neighbours:
        distances = np.array([other.distance for other in neighbours])
        best = math.inf
        for other in neighbours:
            if other.distance < best:
                best = other.distance
                closest = other
        me.by_loop = closest.dx
        me.by_array = neighbours[np.argmin(distances)].dx


def test_the_nearest_neighbour_is_found_by_a_loop_and_by_an_array():
    declared = hovm.behaviour(memory={"by_loop": 0, "by_array": 0})(nearest_two_ways)
    sim = Simulation(n=40, box=6, behaviour=declared, seed=1)
    apart = (sim.positions[None] - sim.positions[:, None] + 3) % 6 - 3
    distances = np.linalg.norm(apart, axis=2) + 9 * np.eye(40)
    expected = apart[np.arange(40), distances.argmin(axis=1), 0] * (distances.min(axis=1) < 1)
    sim.advance(1)
    for found in sim.frame.memory.values():
        np.testing.assert_allclose(found, expected, atol=1e-12)
