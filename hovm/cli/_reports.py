"""Tables and findings as text."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from hovm import analysis
from hovm._support import count_bytes, duration, with_error
from hovm.analysis.series import DIFFER
from hovm.analysis.tables import (
    abscissa,
    columns_moving_with,
    describe,
    format_value,
    observed_names,
    point_names,
    shared_parameters,
    sort_ranks,
    table_of,
    varying_parameters,
)
from hovm.analysis.transitions import EXPONENTS, has_several_sizes, phase_planes
from hovm.cli._advice import compared_starts, trust
from hovm.cli._answers import answer
from hovm.cli._next import next_command
from hovm.simulation import Simulation
from hovm.studies import KINDS, Estimate, Result

_MOST_ROWS = 300
_MOST_NAMED = 12
_WITH_INTERVALS = ("chi_max", "binder_min", "chi_exponent", "binder_slope")
_ALWAYS_STATED = ("speed", "radius", "start", "noise")
_PEAK = ("chi_max", "chi_flag", "eta_binder", "binder_min", "binder_flag")


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    table: pd.DataFrame
    columns: tuple[str, ...]  # shown after the parameters that vary, each with its error


def _cells(table: pd.DataFrame, name: str) -> list[str]:
    if name in _WITH_INTERVALS and f"{name}_low" in table:
        ends = zip(*(table[name + end] for end in ("", "_err", "_low", "_high")), strict=True)
        return [with_error(v, e) + (f" [{a:.3g}, {b:.3g}]" if a < b else "") for v, e, a, b in ends]
    if f"{name}_err" in table:
        return list(map(with_error, table[name], table[f"{name}_err"]))
    if name == "status" and "steps" in table:  # longer runs may yet meet
        pairs = zip(table["status"], table["steps"], strict=True)
        return [f"{DIFFER} up to step {k:,}" if text == DIFFER else text for text, k in pairs]
    if name in point_names(table):
        return list(map(format_value, table[name]))
    if table[name].dtype.kind == "f":
        return [f"{v:.0f}" if abs(v) >= 1000 else with_error(v) for v in table[name]]
    return [{True: "yes", False: "no"}[v] if isinstance(v, bool) else str(v) for v in table[name]]


def show(*sections: Section) -> None:
    for section in (section for section in sections if section.columns):
        table = section.table.head(_MOST_ROWS)
        apart = [name for name in varying_parameters(section.table) if name not in section.columns]
        names = dict.fromkeys([*apart, *section.columns])
        columns = [[name, *cells] for name in names if any(cells := _cells(table, name))]
        widths = [max(map(len, column)) for column in columns]
        print(f"\n{section.title}")
        for row in zip(*columns, strict=True):
            print("  ".join(map(str.ljust, row, widths)).rstrip())
        if len(section.table) > len(table):
            print(f"... and {len(section.table) - len(table):,} more rows")
    print()


def cost(estimate: Estimate) -> str:
    return (
        f"{estimate.runs:,} runs to do: an estimated time of {duration(estimate.seconds)} on "
        f"{estimate.cores} of this machine's cores, and {count_bytes(estimate.bytes)} of disk."
    )


def heading(result: Result) -> str:
    # A study with no finished run has a heading too, and table_of refuses an empty table.
    summary = result.summary if result.summary.empty else table_of(result, "summary")
    settings = result.settings
    unit = KINDS[result.kind].unit
    lines = [f"{result.kind}: {result.finished_runs:,} of {result.planned_runs:,} {unit} finished"]
    rules = summary[["rule", "triads", "move", "triad_weight"]].drop_duplicates()
    for rule in rules.to_dict("records")[:_MOST_NAMED]:
        lines.append(f"rule: {rule['rule']} ({describe(rule, list(rule)[1:])})")
    shared = shared_parameters(summary, always=_ALWAYS_STATED)
    if names := [name for name in shared if name not in rules and name not in settings]:
        lines.append(f"model: {describe(shared, names)}")
    return "\n".join([*lines, f"protocol: {describe(settings, settings)}"])


def opening(result: Result, observables: Sequence[str] = ()) -> str:
    """The answer, how far to trust it, and what to do next."""
    found, (purpose, command, *notes) = answer(result), next_command(result, observables)
    paragraphs = ["\n".join(map(_wrapped, found)), _wrapped(trust(result))]
    return "\n\n".join([*paragraphs, "\n".join([_wrapped(purpose), command, *notes, ""])])


def _wrapped(text: str) -> str:
    together = re.sub(r" ([=±]) ", "\xa0\\1\xa0", text)
    return textwrap.fill(together, 96).replace("\xa0", " ")


def unfinished(result: Result) -> str:
    left = result.planned_runs - result.finished_runs
    text = (
        f"Unfinished: {left:,} runs are left, {result.paused_runs} of them begun and checkpointed."
    )
    if KINDS[result.kind].adaptive:
        text = "Unfinished: some points need further rounds."
    if behind := result.shards_behind:
        indices = ",".join(str(index) for index, _ in behind)
        text += f"\nShards behind, of {behind[0][1]}: {indices}"
    return text


def run_heading(sim: Simulation) -> str:
    shared = shared_parameters(pd.DataFrame([sim.parameters]), always=_ALWAYS_STATED)
    model = f"model: {describe(shared, shared)}, seed={sim.seed}"
    return f"{model}\nstep {sim.step}: order {sim.order:.6f}"


def main_sections(result: Result) -> list[Section]:
    summary = table_of(result, "summary")
    against = abscissa(summary)
    along = columns_moving_with(summary, against)
    summary = summary.sort_values(
        [*varying_parameters(summary, skip=along), against], key=sort_ranks
    )
    columns = (against, *KINDS[result.kind].columns(summary, observed_names(summary)))
    sections = [Section("summary", "Summary", summary, columns)]
    if hasattr(result, "loop"):
        loop = ("realizations", "area", "width", "eta_up", "eta_down", "note")
        sections.append(Section("loop", "Hysteresis loop", result.loop, loop))
    if {"two_phases", "gas_density", "liquid_density"} <= set(summary):
        found, shown = (
            analysis.binodals(summary),
            ("eta", "gas_density", "liquid_density", "points"),
        )
        sections += (
            [
                Section(
                    "binodals", "Binodals: the gas's density, and the liquid's median", found, shown
                )
            ]
            if len(found)
            else []
        )
    if "tau" in summary:
        title = "Decorrelation: is t_eq >= 10 tau_max, and t_sample >= 5 tau_max?"
        own, papers = (analysis.decorrelation(summary, *t) for t in ((), (10_000, 5_000)))
        times = ("eta", "tau_max", "reliable", "t_eq", "t_eq_ok", "t_sample", "t_sample_ok")
        table = pd.concat([own, papers]).drop_duplicates()
        sections.append(Section("decorrelation", title, table, times))
    return sections


def located(result: Result) -> Section:
    return Section(
        "transitions", "Transitions", result.transitions, ("eta_c", *_PEAK, "runs", "status")
    )


def further_sections(result: Result, length: str | None) -> list[Section]:
    summary = table_of(result, "summary")
    sections = []
    if hasattr(result, "transitions"):
        sections.append(located(result))
    if summary["eta"].nunique() >= 3:
        lines = [
            f"eta_peak({name})" for name in ("alpha", "density") if phase_planes(summary, name)
        ]
        title = "Peaks" + (f", and the transition line {' and '.join(lines)}" if lines else "")
        sections.append(Section("peaks", title, analysis.peaks(summary), ("eta_peak", *_PEAK)))
        if has_several_sizes(summary):
            fits = analysis.finite_size_scaling(summary, length)
            columns = ("chi_exponent", "chi_exponent_sizes", "binder_slope", "binder_sizes", "note")
            title = "Finite-size scaling: chi_max ~ L^chi_exponent, and binder_min against n"
            sections.append(Section("scaling", title, fits, columns))
            title = "Critical exponents from the crossing of G, if the transition is continuous"
            exponents = analysis.critical_exponents(summary, length)
            sections.append(
                Section(
                    "exponents", title, exponents, ("eta_crossing", *EXPONENTS[1:], "sizes", "note")
                )
            )
    wells = ("wells", "order_deepest", "lower_well", "upper_well", "barrier", "p_value", "note")
    table = analysis.wells(result.histograms)
    title = "Free energy: wells that are shown (1 does not rule out a second)"
    sections.append(Section("wells", title, table, ("eta", *wells)))
    both = compared_starts(result)
    if len(both):
        orders = ("order_random", "order_ordered", "difference")
        starts = ("eta", *orders, "disagree", "differing", "undecided")
        sections.append(Section("starts", "Random against ordered start", both, starts))
    return sections
