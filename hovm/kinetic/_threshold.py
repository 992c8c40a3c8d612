"""Where disorder loses its stability."""

import math
from enum import StrEnum
from typing import Any

import pandas as pd

from hovm._support import progress_bar
from hovm.analysis.stats import Mean
from hovm.kinetic._gain import SAMPLES, Response, response_of
from hovm.kinetic._points import POPULATION, points_of, refuse_chosen
from hovm.model import Keywords, check


class Disorder(StrEnum):
    UNSTABLE = "unstable below eta_c"
    ALWAYS_STABLE = "always stable"
    CANNOT_TELL = "cannot tell"


def _disorder(response: Response) -> Disorder:
    instabilities = [response.instability(eta) for eta in response.trial_etas]
    if any(instabilities):
        return Disorder.UNSTABLE
    if None in instabilities:
        return Disorder.CANNOT_TELL
    return Disorder.ALWAYS_STABLE


def threshold_columns(response: Response) -> Keywords:
    gain = Mean.over(response.multipliers(0))
    disorder = _disorder(response)
    eta_c = math.nan
    eta_c_err = math.nan
    if disorder is Disorder.UNSTABLE:
        eta_c, eta_c_err = response.threshold()
    return {
        "gain": float(gain.value),
        "gain_err": float(gain.error),
        "eta_c": eta_c,
        "eta_c_err": eta_c_err,
        "disorder": disorder.value,
    }


def threshold(
    *,
    samples: int = SAMPLES.default,
    population: int = POPULATION.default,
    seed: int = 0,
    progress: bool | None = None,
    **model: Any,
) -> pd.DataFrame:
    """The noise below which a small polarization grows, in a well-mixed flock.

    >>> threshold(density=10, alpha=[0.1, 1])

    Without noise, a step multiplies a small polarization by gain = E[sum_j cos(u_i, e_j)], over
    i and its neighbours with uniform headings. Noise lowers that factor, to 1 at eta_c.
    Vectorial noise turns a weak field more than a strong one, so each term has its own factor.

    Args:
        samples: How many neighbourhoods to average over. Errors fall as its square root.
        population: The particles in each of the independent replicas.
        seed: Seed of all random numbers. All rows use the same ones.
        progress: Whether to show a bar. By default, only in a terminal or a notebook.
        **model: The model's keywords without eta, each a value, a list or a range.

    Returns:
        A row per point: its parameters, the mean number of `neighbours`, `gain` and `eta_c` with
        `_err`, and `disorder`. That is "unstable below eta_c", "always stable", or "cannot tell"
        where the gain is within its error of 1. With the last two, eta_c is NaN.
    """
    refuse_chosen(model, ("eta", "start"), "threshold")
    samples = SAMPLES.check(samples)
    population = POPULATION.check(population)
    seed = check("seed", seed)
    points = points_of(model, population)
    rows = []
    with progress_bar(len(points), progress, "kinetic threshold") as bar:
        for point in points:
            response = response_of(point, population, samples, seed)
            rows.append(point.columns(without=("eta", "start")) | threshold_columns(response))
            bar.update()
    return pd.DataFrame(rows)
