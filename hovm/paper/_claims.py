"""Each claim of the paper, measured from the data and judged."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hovm import analysis, meanfield
from hovm._support import roughly, with_error
from hovm.analysis.transitions import clearest_rise, find_loop
from hovm.paper._figure3 import DENSITIES
from hovm.paper._figure4 import near_transition
from hovm.paper._recipe import Data
from hovm.paper._supplement import ETAS, PAPER_TAU_MAX, PAPER_TIMES
from hovm.paper._verdicts import (
    AGREES,
    DISAGREES,
    UNRESOLVED,
    Measure,
    absent,
    cell,
    of_order,
    positive,
    rising,
    runs_to_resolve,
    same_number,
)

ETA_C, BETA, SLOPE = (1.59, 0.005), (0.89, 0.03), -3.26  # the paper's; the slope is in 1e-5


# What is to be shown, the runs that there are, and the runs that it would take.
Need = tuple[str, int, str]


@dataclass(frozen=True)
class Claim:
    key: str
    claim: str
    measured: str
    verdict: str
    needs: tuple[Need, ...] = ()  # shown if it is not resolved


def lowest_binder(curve: pd.DataFrame) -> pd.Series:
    return curve.loc[curve["binder"].idxmin()]


def _to_show(gap: str, measure: Measure, claimed: float, runs: int) -> tuple[Need]:
    needed = runs_to_resolve(measure.value - claimed, measure.student_error_towards(claimed), runs)
    return ((f"{gap}, if the measured value is the true one", runs, needed),)


def runs_near(curve: pd.DataFrame, eta: float) -> int:
    return int(curve.loc[(curve["eta"] - eta).abs().idxmin(), "realizations"])


def _curve_and_peak(data: Data, n: int) -> tuple[pd.DataFrame, pd.Series]:
    curve = near_transition(data).query("n == @n")
    return curve, analysis.peaks(curve).iloc[0]


def _transition(data: Data) -> Iterator[Claim]:
    curve, peak = _curve_and_peak(data, 1000)
    eta_c, dip = Measure.of(peak, "eta_c"), Measure.of(peak, "binder_min")
    verdict = same_number(eta_c, *ETA_C)
    yield Claim("eta_c", "η_c = 1.590 at N = 1000, L = 10", f"χ peaks at {eta_c}", verdict)
    for alpha, claim in ((0, "G dips below 0"), (1, "G stays at or above 0")):
        row = lowest_binder(data.select("summary", density=8, alpha=alpha))
        lowest = Measure.of(row, "binder")
        yield Claim(
            f"binder_{alpha}",
            f"{claim} at α = {alpha} (density 8)",
            f"lowest G = {lowest}, at η = {row['eta']:g}",
            positive(lowest if alpha else -lowest),
            _to_show(f"the sign of G at α = {alpha}", lowest, 0, row["realizations"]),
        )
    yield Claim(
        "dip",
        "G dips below 0 at α = 0 (density 10, N = 1000)",
        f"G_min = {dip}",
        positive(-dip),
        _to_show("the sign of G_min", dip, 0, runs_near(curve, peak["eta_binder"])),
    )


def describe_wells(row: pd.Series) -> str:
    if row["wells"] != 2:
        return f"no second well is shown (p = {row['p_value']:.2g})"
    places = f"v_a = {row['lower_well']:.2f} and {row['upper_well']:.2f}"
    return f"wells at {places}, barrier {cell(row, 'barrier')} (p = {row['p_value']:.1g})"


def to_show_a_well(histograms: pd.DataFrame, runs: int) -> tuple[Need]:
    rise = clearest_rise(np.stack(histograms["histogram"]))
    place = f"a second well at η = {histograms['eta'].iloc[0]:g}"
    if not rise.sigmas > 0:
        return ((f"{place}, where F has no dent at all", runs, "unknown"),)
    dent = f"{place}, if the clearest dent in F, {with_error(rise.height, rise.height_err)}, is one"
    needed = runs * (rise.threshold / rise.sigmas) ** 2  # these sigmas already allow for few runs
    return ((dent, runs, roughly(needed)),)


def wells_near_transition(data: Data) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The histograms at N = 1000, and the test of each eta."""
    histograms = data.select("histograms", n=1000, density=10, alpha=0).query("1.5 <= eta <= 1.7")
    return histograms, analysis.wells(histograms).set_index("eta")


def _double_well(data: Data) -> Iterator[Claim]:
    histograms, wells = wells_near_transition(data)
    curve, peak = _curve_and_peak(data, 1000)
    nearest = min(wells.index, key=lambda eta: abs(eta - peak["eta_c"]))
    for key, place, eta in (
        ("wells", "", ETA_C[0]),
        ("wells_at_peak", "our own χ peak, ", nearest),
    ):
        yield Claim(
            key,
            f"F has two wells at {place}η = {eta:g}, N = 1000",
            describe_wells(wells.loc[eta]),
            AGREES if wells["wells"][eta] == 2 else UNRESOLVED,
            to_show_a_well(histograms[histograms["eta"] == eta], runs_near(curve, eta)),
        )


def binder_slope(fit: pd.Series) -> Measure:
    """Of G_min against N, in 1e-5."""
    return Measure.of(fit, "binder_slope", 1e5)


def _scaling(data: Data) -> Iterator[Claim]:
    sizes = near_transition(data)
    fit = analysis.finite_size_scaling(sizes).iloc[0]
    largest, peak = _curve_and_peak(data, sizes["n"].max())
    size = f"(runs at N = {peak['n']})"
    beta, slope = Measure.of(fit, "beta"), binder_slope(fit)
    yield Claim(
        "beta",
        "χ_max ~ L^β with β = 0.89 ± 0.03",
        f"β = {beta}, from {fit['beta_sizes']} sizes",
        same_number(beta, *BETA),
        _to_show(f"that β differs {size}", beta, BETA[0], runs_near(largest, peak["eta_c"])),
    )
    runs = runs_near(largest, peak["eta_binder"])
    needed = runs_to_resolve(SLOPE, max(map(slope.error_towards, (0, SLOPE))), runs)
    measured = f"slope {slope} ×10⁻⁵, from {fit['binder_sizes']} sizes"
    sign = _to_show(f"the sign of the slope of G_min {size}", slope, 0, runs)
    yield Claim("falls", "G_min falls with N", measured, positive(-slope), sign)
    yield Claim(
        "slope",
        "the slope of G_min is about −3.26×10⁻⁵",
        f"the same, which is {abs(slope.sigmas_above(SLOPE)):.1f} errors from it",
        same_number(slope, SLOPE),
        ((f"whether the slope is the paper's or zero {size}", runs, needed),),
    )


def _hysteresis(data: Data) -> Iterator[Claim]:
    for start in ("random", "ordered"):
        loop = data.select("loops", alpha=0, start=start).iloc[0]
        branches = data.select("hysteresis", alpha=0, start=start).set_index(["direction", "eta"])
        up, down = branches.loc["up"], branches.loc["down"]
        eta = (gaps := up["order"] - down["order"]).idxmax()
        gap = with_error(gaps[eta], np.hypot(up["order_err"][eta], down["order_err"][eta]))
        area = Measure.of(loop, "area")
        yield Claim(
            f"loop_{start}",
            f"hysteresis at N = 9000, α = 0, from a chain begun {start}",
            f"area {cell(loop, 'area')}, width {cell(loop, 'width')}; "
            f"the branches are furthest apart at η = {eta:g}, by {gap}",
            positive(area),
            _to_show(f"a loop from a chain begun {start}", area, 0, loop["realizations"]),
        )
    control = data.select("loops", alpha=1).iloc[0]
    yield Claim(
        "control",
        "none at α = 1 (the control)",
        f"area {cell(control, 'area')}, width {cell(control, 'width')}",
        absent(find_loop(control)),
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
            against,
            f"η_c rises with {name}",
            "from {} to {}".format(*ends),
            rising([Measure.of(row, "eta_c") for row in line.iloc]),
        )


def _times(data: Data) -> Iterator[Claim]:
    quiet = pd.concat(data.select("autocorr", alpha=a, eta=ETAS[a][-1]) for a in ETAS)
    yield Claim(
        "tau",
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
            f"tau_max_{row['alpha']:g}",
            f"τ_max is of order 10³ at N = {row['n']}, α = {row['alpha']:g}",
            cell(row, "tau_max") if row["reliable"] else bound,
            of_order(tau, tau, PAPER_TAU_MAX, not row["reliable"]),
        )
    outcomes = checks[["t_eq_ok", "t_sample_ok"]]
    failing = int((outcomes == "no").any(axis=1).sum())
    yield Claim(
        "protocol",
        "t_eq ≥ 10 τ_max and t_sample ≥ 5 τ_max",
        f"fails for {failing} of {len(checks)} pairs of size and α",
        DISAGREES if failing else AGREES if (outcomes == "yes").all(axis=None) else UNRESOLVED,
    )


def _mean_field(data: Data) -> Iterator[Claim]:
    triadic, pairwise = meanfield.spinodals([0, 1]).iloc
    yield Claim(
        "mean_field",
        "the mean field is bistable at α = 0 and continuous at α = 1",
        f"bistable below η = {triadic['eta_upper']:.6f}, where order ends at "
        f"v = {triadic['order_upper']:.6f}; continuous at η = {pairwise['eta_upper']:g}",
        AGREES if triadic["discontinuous"] and not pairwise["discontinuous"] else DISAGREES,
    )


def claims(data: Data) -> dict[str, Claim]:
    groups = (_transition, _double_well, _scaling, _hysteresis, _shifts, _times)
    simulated = [claim for group in groups for claim in group(data)]
    if data.record["budget"] == "quick":  # shorter runs than the paper's cannot test its claims
        simulated = [replace(claim, verdict=UNRESOLVED, needs=()) for claim in simulated]
    return {claim.key: claim for claim in (*simulated, *_mean_field(data))}
