"""What is doubtful about a study's numbers, and what to do about it."""

import shlex
from collections.abc import Iterator
from typing import Any

import pandas as pd

from hovm import analysis
from hovm._terms import short
from hovm.analysis import abscissa, describe, format_value, moving_with, split, varying
from hovm.model import COLUMNS, MODEL, SIDES, resolve
from hovm.studies import Result

_MOST_NAMED = 12
_WHY = {
    "drift": "v_a still drifts (raise --t-eq)",
    "rhat": "runs, or their halves, disagree (raise --t-eq and --t-sample)",
    "ess": "independent samples are few (raise --t-sample or --realizations)",
    "short": "under 32 steps cannot be judged (raise --t-sample)",
}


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


def model_flags(columns: dict[str, Any]) -> list[str]:
    """The fewest flags that give this model."""
    model = resolve(**columns)
    needed = vars(model) | {"density": model.density, "box": model.box}
    for name in (*SIDES, "box", *reversed(list(needed))):
        others = {k: v for k, v in needed.items() if k != name}
        try:
            needed = others if resolve(**others) == model else needed
        except ValueError:
            continue
    flags = []
    for name in (name for name in MODEL if name in needed):
        value: Any = needed[name]
        if name == "box":
            value = "x".join(map(short, value))
        flags += [
            f"--{name.replace('_', '-')}",
            short(value) if isinstance(value, float) else str(value),
        ]
    return [word for word in flags if word != "True"]


def _steady_commands(result: Result, rows: pd.DataFrame) -> Iterator[str]:
    points = rows[list(COLUMNS)].assign(start="random").drop_duplicates()
    groups, seed = list(split(points, ["eta"])), result.settings["seed"]
    for shared, curve in groups[:_MOST_NAMED]:
        words = ["--eta", *map(short, sorted(curve["eta"])), *model_flags(shared)]
        words += ["--seed", str(seed)] if seed else []
        yield f"  python -m hovm steady {shlex.join([*words, '--out', f'{result.folder}-steady'])}"
    if len(groups) > _MOST_NAMED:
        yield f"  and likewise for {len(groups) - _MOST_NAMED:,} more curves"


def _unsettled(result: Result) -> Iterator[str]:
    summary = result.summary
    for status, rows in summary[summary["status"] != "steady"].groupby("status"):
        points, steps = _name_points(rows, summary), rows["steps"].max()
        further = f"--max-steps {2 * steps + 1} goes on for another round"
        yield {
            "starts differ": f"The starts differ after {steps:,} steps at {points}: {further}.",
            "budget": f"The budget of {steps:,} steps ran out at {points}: {further}.",
            "unfinished": f"Unfinished: {points}. The same command goes on.",
        }[status]


def _equilibration(result: Result) -> Iterator[str]:
    summary = result.summary
    doubtful = summary[~summary["equilibrated"].astype(bool)]
    if len(doubtful):
        reasons = set(" ".join(doubtful["doubt"]).split())
        yield f"Doubtful equilibration: {_name_points(doubtful, summary)}."
        yield "Why: " + "; ".join(text for key, text in _WHY.items() if key in reasons) + "."
    if summary["start"].nunique() == 2 and len(both := analysis.compare_starts(summary)):
        if len(apart := both[both["disagree"]]):
            names = _name_points(apart, both)
            yield f"Random and ordered starts disagree at {names}: raise --t-eq."
            doubtful = pd.concat([doubtful, apart])
        else:
            yield "Random and ordered starts agree within errors at every point."
    if len(doubtful) and result.kind != "hysteresis":
        yield "To run these points until they are steady:"
        yield from _steady_commands(result, doubtful)


def doubts(result: Result) -> Iterator[str]:
    summary = result.summary
    if len(carried := summary[summary["runs_needed"] > 0]):
        yield (
            f"A few runs carry the result at {_name_points(carried, summary)}, so its intervals "
            f"may be too narrow: it takes about --realizations {carried['runs_needed'].max()}."
        )
    if "tau" in summary and len(brief := summary[~summary["tau_reliable"].astype(bool)]):
        yield (
            f"Too short for tau, which is only a lower bound at {_name_points(brief, summary)}: "
            "raise --t-sample to 100 tau or more."
        )
    yield from _unsettled(result) if result.kind == "steady" else _equilibration(result)
