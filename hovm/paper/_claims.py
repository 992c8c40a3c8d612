"""Each claim of the paper, measured from the data and judged."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hovm import analysis, meanfield
from hovm._support import roughly, with_error
from hovm.analysis.transitions import PeakFlag, clearest_rise, find_loop
from hovm.paper._figure3 import DENSITIES
from hovm.paper._figure4 import near_transition
from hovm.paper._recipe import Data
from hovm.paper._supplement import ETAS, PAPER_TAU_MAX, PAPER_TIMES
from hovm.paper._verdicts import (
    AGREES,
    DISAGREES,
    UNRESOLVED,
    Measure,
    Verdict,
    absent,
    of_order,
    positive,
    rising,
    runs_to_resolve,
    same_number,
    value_with_error,
)

# The paper's numbers.
ETA_C = 1.59
ETA_C_ERROR = 0.005
BETA = 0.89
BETA_ERROR = 0.03
SLOPE = -3.26  # of G_min against N, in units of 1e-5


@dataclass(frozen=True)
class Need:
    """How many runs a point it would take to settle an open question."""

    to_show: str
    runs_now: int
    runs_needed: str  # a rounded count, or "unknown"


@dataclass(frozen=True)
class Claim:
    """A row of the table of verdicts. The manual refers to it by its `key`."""

    key: str
    claim: str
    measured: str
    verdict: Verdict
    need: Need | None = None  # shown if the claim is not resolved


def lowest_binder(curve: pd.DataFrame) -> pd.Series:
    """The row at which G is lowest."""
    return curve.loc[curve["binder"].idxmin()]


def _need_to_tell_apart(to_show: str, measure: Measure, claimed: float, runs: int) -> Need:
    """The runs that would show the measured value to differ from `claimed`."""
    needed = runs_to_resolve(measure.value - claimed, measure.student_error_towards(claimed), runs)
    return Need(f"{to_show}, if the measured value is the true one", runs, needed)


def runs_near(curve: pd.DataFrame, eta: float) -> int:
    """The number of runs at the point of the curve that is nearest to eta."""
    nearest = (curve["eta"] - eta).abs().idxmin()
    return int(curve.loc[nearest, "realizations"])


def _curve_and_peak(data: Data, n: int) -> tuple[pd.DataFrame, pd.Series]:
    """One size's rows of the summary, and its row of `analysis.peaks`."""
    curve = near_transition(data).query("n == @n")
    return curve, analysis.peaks(curve).iloc[0]


def _transition(data: Data) -> Iterator[Claim]:
    """Figures 2 and 4(a, b): where chi peaks, and whether the Binder cumulant G is negative."""
    curve, peak = _curve_and_peak(data, 1000)
    eta_c = Measure.from_row(peak, "eta_c")
    verdict = same_number(eta_c, ETA_C, ETA_C_ERROR)
    yield Claim("eta_c", "η_c = 1.590 at N = 1000, L = 10", f"χ peaks at {eta_c}", verdict)

    for alpha in (0, 1):
        row = lowest_binder(data.select("summary", density=8, alpha=alpha))
        lowest = Measure.from_row(row, "binder")
        if alpha == 0:
            claim = "G dips below 0"
            verdict = positive(-lowest)
        else:
            claim = "G stays at or above 0"
            verdict = positive(lowest)
        yield Claim(
            f"binder_{alpha}",
            f"{claim} at α = {alpha} (density 8)",
            f"lowest G = {lowest}, at η = {row['eta']:g}",
            verdict,
            _need_to_tell_apart(f"the sign of G at α = {alpha}", lowest, 0, row["realizations"]),
        )

    dip = Measure.from_row(peak, "binder_min")
    yield Claim(
        "dip",
        "G dips below 0 at α = 0 (density 10, N = 1000)",
        f"G_min = {dip}",
        positive(-dip),
        _need_to_tell_apart("the sign of G_min", dip, 0, runs_near(curve, peak["eta_binder"])),
    )


def describe_wells(row: pd.Series) -> str:
    """A row of `analysis.wells`, in words."""
    if row["wells"] != 2:
        return f"no second well is shown (p = {row['p_value']:.2g})"
    places = f"v_a = {row['lower_well']:.2f} and {row['upper_well']:.2f}"
    return (
        f"wells at {places}, barrier {value_with_error(row, 'barrier')} (p = {row['p_value']:.1g})"
    )


def need_to_show_a_well(histograms: pd.DataFrame, runs: int) -> Need:
    """The runs that would show a second well in the free energy F, at one eta.

    The significance of the clearest dent in F is taken to grow as the root of the runs.
    """
    rise = clearest_rise(np.stack(histograms["histogram"]))
    place = f"a second well at η = {histograms['eta'].iloc[0]:g}"
    if not rise.sigmas > 0:
        return Need(f"{place}, where F has no dent at all", runs, "unknown")
    dent = f"{place}, if the clearest dent in F, {with_error(rise.height, rise.height_err)}, is one"
    needed = runs * (rise.threshold / rise.sigmas) ** 2  # these sigmas already allow for few runs
    return Need(dent, runs, roughly(needed))


def wells_near_transition(data: Data) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The histograms at N = 1000, and the test of each eta."""
    histograms = data.select("histograms", n=1000, density=10, alpha=0).query("1.5 <= eta <= 1.7")
    return histograms, analysis.wells(histograms).set_index("eta")


def _double_well(data: Data) -> Iterator[Claim]:
    """Figure 4(c): two wells in F, at the paper's eta_c and at the one measured here."""
    histograms, wells = wells_near_transition(data)
    curve, peak = _curve_and_peak(data, 1000)
    nearest = min(wells.index, key=lambda eta: abs(eta - peak["eta_c"]))
    for key, place, eta in (
        ("wells", "", ETA_C),
        ("wells_at_peak", "our own χ peak, ", nearest),
    ):
        yield Claim(
            key,
            f"F has two wells at {place}η = {eta:g}, N = 1000",
            describe_wells(wells.loc[eta]),
            AGREES if wells["wells"][eta] == 2 else UNRESOLVED,
            need_to_show_a_well(histograms[histograms["eta"] == eta], runs_near(curve, eta)),
        )


def binder_slope(fit: pd.Series) -> Measure:
    """The slope of G_min against N, in units of 1e-5."""
    return Measure.from_row(fit, "binder_slope", 1e5)


def _scaling(data: Data) -> Iterator[Claim]:
    """The insets of Figure 4(a, b): how chi_max and G_min change with size."""
    sizes = near_transition(data)
    fit = analysis.finite_size_scaling(sizes).iloc[0]
    largest, peak = _curve_and_peak(data, sizes["n"].max())
    size = f"(runs at N = {peak['n']})"
    beta = Measure.from_row(fit, "beta")
    yield Claim(
        "beta",
        "χ_max ~ L^β with β = 0.89 ± 0.03",
        f"β = {beta}, from {fit['beta_sizes']} sizes",
        same_number(beta, BETA, BETA_ERROR),
        _need_to_tell_apart(
            f"that β differs {size}", beta, BETA, runs_near(largest, peak["eta_c"])
        ),
    )

    slope = binder_slope(fit)
    runs = runs_near(largest, peak["eta_binder"])
    larger_error = max(slope.error_towards(0), slope.error_towards(SLOPE))
    needed = runs_to_resolve(SLOPE, larger_error, runs)
    measured = f"slope {slope} ×10⁻⁵, from {fit['binder_sizes']} sizes"
    need = _need_to_tell_apart(f"the sign of the slope of G_min {size}", slope, 0, runs)
    yield Claim("falls", "G_min falls with N", measured, positive(-slope), need)
    yield Claim(
        "slope",
        "the slope of G_min is about −3.26×10⁻⁵",
        f"the same, which is {abs(slope.sigmas_above(SLOPE)):.1f} errors from it",
        same_number(slope, SLOPE),
        Need(f"whether the slope is the paper's or zero {size}", runs, needed),
    )


def _hysteresis(data: Data) -> Iterator[Claim]:
    """Figure 4(d): a loop with triadic alignment, and none with pairwise alignment."""
    for start in ("random", "ordered"):
        loop = data.select("loops", alpha=0, start=start).iloc[0]
        branches = data.select("hysteresis", alpha=0, start=start).set_index(["direction", "eta"])
        up = branches.loc["up"]
        down = branches.loc["down"]
        gaps = up["order"] - down["order"]
        eta = gaps.idxmax()
        gap = with_error(gaps[eta], np.hypot(up["order_err"][eta], down["order_err"][eta]))
        area = Measure.from_row(loop, "area")
        yield Claim(
            f"loop_{start}",
            f"hysteresis at N = 9000, α = 0, from a chain begun {start}",
            f"area {value_with_error(loop, 'area')}, width {value_with_error(loop, 'width')}; "
            f"the branches are furthest apart at η = {eta:g}, by {gap}",
            positive(area),
            _need_to_tell_apart(
                f"a loop from a chain begun {start}", area, 0, loop["realizations"]
            ),
        )
    control = data.select("loops", alpha=1).iloc[0]
    yield Claim(
        "control",
        "none at α = 1 (the control)",
        f"area {value_with_error(control, 'area')}, width {value_with_error(control, 'width')}",
        absent(find_loop(control)),
    )


def transition_line(data: Data, against: str) -> pd.DataFrame:
    """The peak of chi at N = 1000, with a row for each "density" or each "alpha"."""
    if against == "density":
        summary = data.select("summary", n=1000, alpha=0, density=DENSITIES)
    else:
        summary = data.select("summary", n=1000, density=10)
    _, line = analysis.phase_diagram(summary, against)
    return line


def _shifts(data: Data) -> Iterator[Claim]:
    """Figure 3: the transition moves to higher noise with density and with alpha."""
    for against, name in (("density", "density"), ("alpha", "α")):
        line = transition_line(data, against)
        line = line[line["chi_flag"] != PeakFlag.EDGE.value]
        first = line.iloc[0]
        last = line.iloc[-1]
        yield Claim(
            against,
            f"η_c rises with {name}",
            f"from {value_with_error(first, 'eta_c')} at {first[against]:g} "
            f"to {value_with_error(last, 'eta_c')} at {last[against]:g}",
            rising([Measure.from_row(row, "eta_c") for row in line.iloc]),
        )


def _decorrelation(data: Data) -> Iterator[Claim]:
    """Figures S1 and S2: the size of tau, and whether the paper's runs are long enough for it."""
    disordered = pd.concat(
        data.select("autocorr", alpha=alpha, eta=ETAS[alpha][-1]) for alpha in ETAS
    )
    fastest = disordered.loc[disordered["tau"].idxmin()]
    slowest = disordered.loc[disordered["tau"].idxmax()]
    only_lower_bounds = not disordered["tau_reliable"].all()
    yield Claim(
        "tau",
        "τ is of order 1 in the disordered phase",
        f"{value_with_error(fastest, 'tau')} to {value_with_error(slowest, 'tau')} over all sizes, "
        f"at η = {ETAS[0][-1]} (α = 0) and {ETAS[1][-1]} (α = 1)",
        of_order(disordered["tau"].min(), disordered["tau"].max(), 1, only_lower_bounds),
    )

    checks = analysis.decorrelation(data.select("autocorr"), **PAPER_TIMES)
    series_length = disordered["t_sample"].iloc[0]
    for row in checks[checks["n"] == checks["n"].max()].iloc:
        tau = row["tau_max"]
        if row["reliable"]:
            measured = value_with_error(row, "tau_max")
        else:
            measured = f"at least {tau:.0f}, from series of {series_length:,} steps"
        yield Claim(
            f"tau_max_{row['alpha']:g}",
            f"τ_max is of order 10³ at N = {row['n']}, α = {row['alpha']:g}",
            measured,
            of_order(tau, tau, PAPER_TAU_MAX, only_lower_bounds=not row["reliable"]),
        )
    yield _protocol_is_long_enough(checks)


def _protocol_is_long_enough(checks: pd.DataFrame) -> Claim:
    """`checks` is the table of `analysis.decorrelation`, with a row for each size and alpha."""
    outcomes = checks[["t_eq_ok", "t_sample_ok"]]
    failing = int((outcomes == "no").any(axis=1).sum())
    verdict: Verdict = UNRESOLVED
    if failing:
        verdict = DISAGREES
    elif (outcomes == "yes").all(axis=None):
        verdict = AGREES
    return Claim(
        "protocol",
        "t_eq ≥ 10 τ_max and t_sample ≥ 5 τ_max",
        f"fails for {failing} of {len(checks)} pairs of size and α",
        verdict,
    )


def _mean_field() -> Claim:
    """Figure 5, which needs no simulation."""
    spinodals = meanfield.spinodals([0, 1])
    triadic = spinodals.iloc[0]
    pairwise = spinodals.iloc[1]
    holds = triadic["discontinuous"] and not pairwise["discontinuous"]
    return Claim(
        "mean_field",
        "the mean field is bistable at α = 0 and continuous at α = 1",
        f"bistable below η = {triadic['eta_upper']:.6f}, where order ends at "
        f"v = {triadic['order_upper']:.6f}; continuous at η = {pairwise['eta_upper']:g}",
        AGREES if holds else DISAGREES,
    )


def claims(data: Data) -> dict[str, Claim]:
    """Every claim by its key, in the order of the page."""
    judged = [
        *_transition(data),
        *_double_well(data),
        *_scaling(data),
        *_hysteresis(data),
        *_shifts(data),
        *_decorrelation(data),
    ]
    if data.is_quick:  # shorter runs than the paper's cannot test its claims
        judged = [replace(claim, verdict=UNRESOLVED, need=None) for claim in judged]
    judged.append(_mean_field())
    return {claim.key: claim for claim in judged}
