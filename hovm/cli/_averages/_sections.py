"""Tables that follow from long-time averages. A list is empty where the data support none."""

import pandas as pd

from hovm import analysis
from hovm.analysis.transitions import has_several_sizes, phase_planes
from hovm.cli._text import Section
from hovm.model import PLAIN_STARTS

PEAK_COLUMNS = ("chi_max", "chi_flag", "eta_binder", "binder_min", "binder_flag")
FEWEST_ETAS = 3  # that can show a peak
PHASE_DIAGRAM_AXES = ("alpha", "density")  # each against eta
_PAPER_T_EQ = 10_000
_PAPER_T_SAMPLE = 5_000


def has_phase_densities(summary: pd.DataFrame) -> bool:
    """Whether the study observed the coexistence of a gas and a liquid."""
    return {"two_phases", "gas_density", "liquid_density"} <= set(summary)


def has_correlation_times(summary: pd.DataFrame) -> bool:
    """Whether tau was measured, as by `autocorr` and by any study that keeps its series."""
    return "tau" in summary


def binodals(summary: pd.DataFrame) -> list[Section]:
    if not has_phase_densities(summary):
        return []
    table = analysis.binodals(summary)
    if len(table) == 0:
        return []
    title = "Binodals: the gas's density, and the liquid's median"
    return [Section("binodals", title, table, ("eta", "gas_density", "liquid_density", "points"))]


def decorrelation(summary: pd.DataFrame) -> list[Section]:
    """Whether this study's runs, and the paper's, are long beside the correlation time."""
    if not has_correlation_times(summary):
        return []
    as_run = analysis.decorrelation(summary)
    as_in_paper = analysis.decorrelation(summary, _PAPER_T_EQ, _PAPER_T_SAMPLE)
    table = pd.concat([as_run, as_in_paper]).drop_duplicates()
    title = "Decorrelation: is t_eq >= 10 tau_max, and t_sample >= 5 tau_max?"
    columns = ("eta", "tau_max", "reliable", "t_eq", "t_eq_ok", "t_sample", "t_sample_ok")
    return [Section("decorrelation", title, table, columns)]


def peaks_and_scaling(summary: pd.DataFrame, length: str | None) -> list[Section]:
    if summary["eta"].nunique() < FEWEST_ETAS:
        return []
    sections = [_peaks(summary)]
    if has_several_sizes(summary):
        sections += [_scaling(summary, length), _exponents(summary, length)]
    return sections


def _peaks(summary: pd.DataFrame) -> Section:
    title = "Peaks"
    lines = [f"eta_peak({name})" for name in PHASE_DIAGRAM_AXES if phase_planes(summary, name)]
    if lines:
        title += f", and the transition line {' and '.join(lines)}"
    return Section("peaks", title, analysis.peaks(summary), ("eta_peak", *PEAK_COLUMNS))


def _scaling(summary: pd.DataFrame, length: str | None) -> Section:
    title = "Finite-size scaling: chi_max ~ L^chi_exponent, and binder_min against n"
    columns = ("chi_exponent", "chi_exponent_sizes", "binder_slope", "binder_sizes", "note")
    return Section("scaling", title, analysis.finite_size_scaling(summary, length), columns)


def _exponents(summary: pd.DataFrame, length: str | None) -> Section:
    title = "Critical exponents from the crossing of G, if the transition is continuous"
    columns = (
        "eta_crossing",
        "binder_c",
        "beta_over_nu",
        "gamma_over_nu",
        "one_over_nu",
        "sizes",
        "note",
    )
    return Section("exponents", title, analysis.critical_exponents(summary, length), columns)


def wells(histograms: pd.DataFrame) -> Section:
    title = "Free energy: wells that are shown (1 does not rule out a second)"
    columns = ("wells", "order_deepest", "lower_well", "upper_well", "barrier", "p_value", "note")
    return Section("wells", title, analysis.wells(histograms), ("eta", *columns))


def compared_starts(starts: pd.DataFrame, pair: tuple[str, ...]) -> list[Section]:
    if starts.empty:
        return []
    first, second = pair
    title = f"The start {first} against {second}"
    if pair == PLAIN_STARTS:
        title = "Random against ordered start"
    orders = (f"order_{first}", f"order_{second}", "difference")
    columns = ("eta", *orders, "disagree", "differing", "undecided")
    return [Section("starts", title, starts, columns)]
