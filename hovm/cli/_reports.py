"""Tables and findings as text."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from hovm import analysis
from hovm._text import count_bytes, duration, with_error
from hovm.analysis import (
    abscissa,
    describe,
    fixed,
    format_value,
    has_several_sizes,
    moving_with,
    phase_planes,
    split,
    varying,
)
from hovm.model import POINT
from hovm.simulation import Simulation
from hovm.studies import Estimate, Result

_MOST_ROWS = 300
_MOST_NAMED = 12
_ALWAYS_STATED = ("speed", "radius", "start", "noise")
_PEAK = ("eta_c", "chi_max", "chi_flag", "eta_binder", "binder_min", "binder_flag")


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    table: pd.DataFrame
    columns: tuple[str, ...]  # shown after the parameters that vary, each with its error


def _cells(table: pd.DataFrame, name: str) -> list[str]:
    if f"{name}_err" in table:
        return list(map(with_error, table[name], table[f"{name}_err"]))
    if name in POINT:
        return list(map(format_value, table[name]))
    if table[name].dtype.kind == "f":
        return [f"{v:.0f}" if abs(v) >= 1000 else with_error(v) for v in table[name]]
    return [{True: "yes", False: "no"}[v] if isinstance(v, bool) else str(v) for v in table[name]]


def show(*sections: Section) -> None:
    for section in sections:
        table = section.table.head(_MOST_ROWS)
        apart = [name for name in varying(section.table) if name not in section.columns]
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
    summary, settings = result.summary, result.settings
    lines = [f"{result.kind}: {result.finished_runs:,} of {result.planned_runs:,} runs finished"]
    rules = summary[["rule", "triads", "move", "triad_weight"]].drop_duplicates()
    for rule in rules.to_dict("records")[:_MOST_NAMED]:
        lines.append(f"rule: {rule['rule']} ({describe(rule, list(rule)[1:])})")
    shared = fixed(summary, always=_ALWAYS_STATED)
    if names := [name for name in shared if name not in rules and name not in settings]:
        lines.append(f"model: {describe(shared, names)}")
    return "\n".join([*lines, f"protocol: {describe(settings, settings)}"])


def run_heading(sim: Simulation) -> str:
    shared = fixed(pd.DataFrame([sim.parameters]), always=_ALWAYS_STATED)
    model = f"model: {describe(shared, shared)}, seed={sim.seed}"
    return f"{model}\nstep {sim.step}: order {sim.order:.6f}"


def _name_points(rows: pd.DataFrame, among: pd.DataFrame) -> str:
    along = moving_with(among, against := abscissa(among))
    others, groups, room = varying(among, skip=along), [], _MOST_NAMED
    for shared, curve in split(rows, along):
        if room > 0:
            values = ", ".join(map(format_value, sorted(curve[against])[:room]))
            where = f" at {describe(shared, others)}" if others else ""
            groups.append(f"{against}={values}{where}")
        room -= len(curve)
    return "; ".join(groups) + (f"; and {-room:,} more" if room < 0 else "")


def doubts(result: Result) -> Iterable[str]:
    summary = result.summary
    doubtful = summary[~summary["equilibrated"].astype(bool)]
    if len(doubtful):
        reasons = set(" ".join(doubtful["doubt"]).split())
        advice = {
            "drift": "v_a still drifts (raise --t-eq)",
            "rhat": "runs, or their halves, disagree (raise --t-eq and --t-sample)",
            "ess": "independent samples are few (raise --t-sample or --realizations)",
            "short": "under 32 steps cannot be judged (raise --t-sample)",
        }
        yield f"Doubtful equilibration: {_name_points(doubtful, summary)}."
        yield "Why: " + "; ".join(text for key, text in advice.items() if key in reasons) + "."
    if summary["start"].nunique() == 2 and len(both := analysis.compare_starts(summary)):
        if both["disagree"].any():
            names = _name_points(both[both["disagree"]], both)
            yield f"Random and ordered starts disagree at {names}: raise --t-eq."
        else:
            yield "Random and ordered starts agree within errors at every point."
    if "tau" in summary and len(short := summary[~summary["tau_reliable"].astype(bool)]):
        yield (
            f"Too short for tau, which is only a lower bound at {_name_points(short, summary)}: "
            "raise --t-sample to 100 tau or more."
        )


def _as_listed(column: pd.Series) -> pd.Series:
    return column != "up" if column.name == "direction" else column


def main_sections(result: Result) -> list[Section]:
    summary = result.summary
    against = abscissa(summary)
    along = moving_with(summary, against)
    summary = summary.sort_values([*varying(summary, skip=along), against], key=_as_listed)
    columns: tuple[str, ...] = (
        against,
        "realizations",
        "order",
        "chi",
        "binder",
        "rhat",
        "ess",
        "doubt",
    )
    if result.kind == "autocorr":
        columns = (against, "realizations", "order", "tau", "tau_window", "tau_reliable")
    sections = [Section("summary", "Summary", summary, columns)]
    if result.kind == "hysteresis":
        loop = ("realizations", "area", "width", "eta_up", "eta_down", "note")
        sections.append(Section("loop", "Hysteresis loop", result.loop, loop))
    if "tau" in summary:
        title = "Decorrelation: is t_eq >= 10 tau_max, and t_sample >= 5 tau_max?"
        own, papers = (analysis.decorrelation(summary, *t) for t in ((), (10_000, 5_000)))
        times = ("eta", "tau_max", "reliable", "t_eq", "t_eq_ok", "t_sample", "t_sample_ok")
        table = pd.concat([own, papers]).drop_duplicates()
        sections.append(Section("decorrelation", title, table, times))
    return sections


def located(result: Result) -> Section:
    return Section("transitions", "Transitions", result.transitions, (*_PEAK, "runs", "status"))


def further_sections(result: Result) -> list[Section]:
    summary, sections = result.summary, []
    if hasattr(result, "transitions"):
        sections.append(located(result))
    if summary["eta"].nunique() >= 3:
        lines = [f"eta_c({name})" for name in ("alpha", "density") if phase_planes(summary, name)]
        title = "Peaks" + (f", and the transition line {' and '.join(lines)}" if lines else "")
        sections.append(Section("peaks", title, analysis.peaks(summary), _PEAK))
        if has_several_sizes(summary):
            fits = analysis.finite_size_scaling(summary)
            columns = ("beta", "beta_sizes", "binder_slope", "binder_sizes", "note")
            title = "Finite-size scaling: chi_max ~ L^beta, and binder_min against n"
            sections.append(Section("scaling", title, fits, columns))
    wells = ("wells", "order_deepest", "order_low", "order_high", "barrier", "note")
    table = analysis.wells(result.histograms)
    sections.append(Section("wells", "Free energy: wells", table, ("eta", *wells)))
    if summary["start"].nunique() == 2 and len(both := analysis.compare_starts(summary)):
        starts = ("eta", "order_random", "order_ordered", "difference", "disagree")
        sections.append(Section("starts", "Random against ordered start", both, starts))
    return sections
