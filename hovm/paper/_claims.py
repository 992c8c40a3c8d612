"""Each claim of the paper, measured from the data and judged by the rules that the page states."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hovm import analysis, meanfield
from hovm._text import with_error
from hovm.paper._figure3 import DENSITIES
from hovm.paper._figure4 import near_transition
from hovm.paper._recipe import Data
from hovm.paper._supplement import ETAS, PAPER_TIMES

AGREES, DISAGREES, UNRESOLVED = "agrees", "disagrees", "not resolved"
HALF_A_DECADE = 10**0.5


@dataclass(frozen=True)
class Claim:
    claim: str
    measured: str
    verdict: str


def same_number(value: float, error: float, claimed: float, claimed_error: float = 0) -> str:
    sigmas = abs(value - claimed) / np.hypot(error, claimed_error)
    if sigmas > 3:
        return DISAGREES
    return AGREES if sigmas <= 2 and error < abs(claimed) / 3 else UNRESOLVED


def positive(value: float, error: float) -> str:
    return AGREES if value > 3 * error else DISAGREES if value < -3 * error else UNRESOLVED


def rising(values: pd.Series, errors: pd.Series) -> str:
    y, e = values.to_numpy(), errors.to_numpy()
    if np.any(np.diff(y) < -3 * np.hypot(e[1:], e[:-1])):
        return DISAGREES
    return positive(y[-1] - y[0], np.hypot(e[0], e[-1]))


def of_order(lowest: float, highest: float, claimed: float, only_lower_bounds: bool) -> str:
    if lowest > claimed * HALF_A_DECADE:
        return DISAGREES
    if only_lower_bounds:
        return UNRESOLVED
    if highest < claimed / HALF_A_DECADE:
        return DISAGREES
    within = claimed / HALF_A_DECADE <= lowest and highest <= claimed * HALF_A_DECADE
    return AGREES if within else UNRESOLVED


def cell(row: pd.Series, name: str, scale: float = 1) -> str:
    return with_error(row[name] * scale, row[f"{name}_err"] * scale)


def lowest_binder(curve: pd.DataFrame) -> pd.Series:
    return curve.loc[curve["binder"].idxmin()]


def _transition(data: Data) -> Iterator[Claim]:
    peak = analysis.peaks(near_transition(data).query("n == 1000")).iloc[0]
    yield Claim(
        "η_c = 1.590 at N = 1000, L = 10",
        f"χ peaks at {cell(peak, 'eta_c')}",
        same_number(peak["eta_c"], peak["eta_c_err"], 1.59, 0.005),
    )
    wells = analysis.wells(data.select("histograms", n=1000, density=10, alpha=0))
    row, double = wells[wells["eta"] == 1.59].iloc[0], wells.loc[wells["wells"] == 2, "eta"]
    found = "no second well stands out there"
    if row["wells"] == 2:
        found = f"wells at v_a = {row['order_low']:.2f} and {row['order_high']:.2f}, "
        found += f"barrier {cell(row, 'barrier')}"
    where = ", ".join(f"η = {eta:g}" for eta in double) or "no η"
    verdict = AGREES if row["wells"] == 2 else UNRESOLVED
    yield Claim("F has two wells there", f"{found}; two wells are shown at {where}", verdict)
    for alpha, claim, sign in ((0, "G dips below 0", -1), (1, "G stays at or above 0", 1)):
        row = lowest_binder(data.select("summary", density=8, alpha=alpha))
        yield Claim(
            f"{claim} at α = {alpha} (density 8)",
            f"lowest G = {cell(row, 'binder')}, at η = {row['eta']:g}",
            positive(sign * row["binder"], row["binder_err"]),
        )


def _scaling(data: Data) -> Iterator[Claim]:
    dip = analysis.peaks(near_transition(data).query("n == 1000")).iloc[0]
    yield Claim(
        "G dips below 0 at α = 0 (density 10, N = 1000)",
        f"G_min = {cell(dip, 'binder_min')}",
        positive(-dip["binder_min"], dip["binder_min_err"]),
    )
    fit = analysis.finite_size_scaling(near_transition(data)).iloc[0]
    yield Claim(
        "χ_max ~ L^β with β = 0.89 ± 0.03",
        f"β = {cell(fit, 'beta')}, from {fit['beta_sizes']} sizes",
        same_number(fit["beta"], fit["beta_err"], 0.89, 0.03),
    )
    slope, error = fit["binder_slope"], fit["binder_slope_err"]
    measured = f"slope ({cell(fit, 'binder_slope', 1e5)})×10⁻⁵, from {fit['binder_sizes']} sizes"
    measured += "; read the caution under Figure 4"
    yield Claim("G_min falls with N", measured, positive(-slope, error))
    yield Claim("its slope is about −3.26×10⁻⁵", "the same", same_number(slope, error, -3.26e-5))


def _hysteresis(data: Data) -> Iterator[Claim]:
    for start in ("random", "ordered"):
        loop = data.select("loops", alpha=0, start=start).iloc[0]
        branches = data.select("hysteresis", alpha=0, start=start).set_index(["direction", "eta"])
        up, down = branches.loc["up"], branches.loc["down"]
        eta = (gaps := up["order"] - down["order"]).idxmax()
        gap = with_error(gaps[eta], np.hypot(up["order_err"][eta], down["order_err"][eta]))
        yield Claim(
            f"hysteresis at N = 9000, α = 0, from a chain begun {start}",
            f"area {cell(loop, 'area')}, width {cell(loop, 'width')}; "
            f"the branches are furthest apart at η = {eta:g}, by {gap}",
            positive(loop["area"], loop["area_err"]),
        )
    control = data.select("loops", alpha=1).iloc[0]
    yield Claim(
        "none at α = 1 (the control)",
        f"area {cell(control, 'area')}, width {cell(control, 'width')}",
        DISAGREES if positive(control["area"], control["area_err"]) == AGREES else AGREES,
    )


def transition_line(data: Data, against: str) -> pd.DataFrame:
    where = {"alpha": 0, "density": DENSITIES} if against == "density" else {"density": 10}
    return analysis.phase_diagram(data.select("summary", n=1000, **where), against)[1]


def _shifts(data: Data) -> Iterator[Claim]:
    for against, name in (("density", "density"), ("alpha", "α")):
        line = transition_line(data, against)
        line = line[line["chi_flag"] != "edge"]
        ends = (f"{cell(row, 'eta_c')} at {row[against]:g}" for row in line.iloc[[0, -1]].iloc)
        yield Claim(
            f"η_c rises with {name}",
            "from {} to {}".format(*ends),
            rising(line["eta_c"], line["eta_c_err"]),
        )


def _times(data: Data) -> Iterator[Claim]:
    quiet = pd.concat(data.select("autocorr", alpha=a, eta=ETAS[a][-1]) for a in ETAS)
    yield Claim(
        "τ is of order 1 in the disordered phase",
        f"{cell(quiet.loc[quiet['tau'].idxmin()], 'tau')} to "
        f"{cell(quiet.loc[quiet['tau'].idxmax()], 'tau')} over all sizes, at η = "
        f"{ETAS[0][-1]} (α = 0) and {ETAS[1][-1]} (α = 1)",
        of_order(quiet["tau"].min(), quiet["tau"].max(), 1, not quiet["tau_reliable"].all()),
    )
    checks = analysis.decorrelation(data.select("autocorr"), **PAPER_TIMES)
    for row in checks[checks["n"] == checks["n"].max()].iloc:
        tau = row["tau_max"]
        bound = f"at least {tau:.0f}, from series of {quiet['t_sample'].iloc[0]:,} steps"
        yield Claim(
            f"τ_max is of order 10³ at N = {row['n']}, α = {row['alpha']:g}",
            cell(row, "tau_max") if row["reliable"] else bound,
            of_order(tau, tau, 1e3, not row["reliable"]),
        )
    outcomes = checks[["t_eq_ok", "t_sample_ok"]]
    failing = int((outcomes == "no").any(axis=1).sum())
    yield Claim(
        "t_eq ≥ 10 τ_max and t_sample ≥ 5 τ_max",
        f"fails for {failing} of {len(checks)} pairs of size and α",
        DISAGREES if failing else AGREES if (outcomes == "yes").all(axis=None) else UNRESOLVED,
    )


def _mean_field(data: Data) -> Iterator[Claim]:
    triadic, pairwise = meanfield.spinodals([0, 1]).iloc
    yield Claim(
        "the mean field is bistable at α = 0 and continuous at α = 1",
        f"bistable below η = {triadic['eta_upper']:.6f}, where order ends at "
        f"v = {triadic['order_upper']:.6f}; continuous at η = {pairwise['eta_upper']:g}",
        AGREES if triadic["discontinuous"] and not pairwise["discontinuous"] else DISAGREES,
    )


def claims(data: Data) -> list[Claim]:
    groups = (_transition, _scaling, _hysteresis, _shifts, _times)
    simulated = [claim for group in groups for claim in group(data)]
    if data.record["budget"] == "quick":  # shorter runs than the paper's cannot test its claims
        simulated = [replace(claim, verdict=UNRESOLVED) for claim in simulated]
    return [*simulated, *_mean_field(data)]
