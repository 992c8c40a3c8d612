"""What is doubtful about a study's numbers, and what to do about it."""

import re
import shlex
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from hovm import analysis
from hovm._support import short
from hovm.analysis import (
    RESERVED_OBSERVABLES,
    abscissa,
    describe,
    format_value,
    moving_with,
    natural,
    split,
    varying,
)
from hovm.behaviours import how_to_name
from hovm.model import COLUMNS, MODEL, SETTINGS, as_keywords, resolve
from hovm.storage import stored_plan
from hovm.studies import Result

_MOST_NAMED = 12
_WHY = {
    "drift": "v_a still drifts (raise --t-eq)",
    "rhat": "runs, or their halves, disagree (raise --t-eq and --t-sample)",
    "ess": "independent samples are few (raise --t-sample or --realizations)",
    "short": "under 32 steps cannot be judged (raise --t-sample)",
}
_FAILED = {
    "error": "the error is above --tolerance",
    "gap": "the starts are further apart than their errors allow",
    "drift": "it still changes with time",
    "agreement not shown": "the errors are too large to show that the starts agree",
    "not finite": "the observable gave NaN or infinity, which longer runs will not mend",
}


def _name_points(rows: pd.DataFrame, among: pd.DataFrame) -> str:
    along = moving_with(among, against := abscissa(among))
    others, groups, room = varying(among, skip=along), [], _MOST_NAMED
    for shared, curve in split(rows, along):
        if room > 0:
            values = ", ".join(map(format_value, sorted(curve[against], key=natural)[:room]))
            where = f" at {describe(shared, others)}" if others else ""
            groups.append(f"{against}={values}{where}")
        room -= len(curve)
    return "; ".join(groups) + (f"; and {-room:,} more" if room < 0 else "")


def model_flags(columns: dict[str, Any]) -> list[str]:
    """The fewest flags that give this model."""
    model = resolve(**{name: columns[name] for name in columns if name in MODEL})
    box = model.box[:1] if len(set(model.box)) == 1 else model.box
    needed = as_keywords(model) | {"density": model.density, "box": box}
    # Of the box and the density, the one that was typed is the one with fewer digits.
    derived = "box" if len(short(max(box))) >= len(short(model.density)) else "density"
    for name in (derived, "density", *reversed(list(needed))):
        others = {k: v for k, v in needed.items() if k != name}
        try:
            needed = others if resolve(**others) == model else needed
        except ValueError:
            continue
    flags = []
    for name in (name for name in MODEL if name in needed and name != "behaviour_code"):
        value: Any = needed[name]
        if name == "behaviour":
            value = how_to_name(model)
        elif name == "box":
            value = "x".join(map(short, value))
        flags += [
            f"--{name.replace('_', '-')}",
            short(value) if isinstance(value, float) else str(value),
        ]
    return [word for word in flags if word != "True"]


def _observing_flags(result: Result, given: Sequence[str]) -> list[str]:
    """A folder holds the names of the user's observables, and not where they come from."""
    sources = {text.rpartition(":")[2]: text for text in given}
    built_in = {*RESERVED_OBSERVABLES, *stored_plan(result.folder).protocol.built_in}  # type: ignore[arg-type, union-attr]
    names = [
        sources.get(name, name if name in built_in else f"MODULE:{name}")
        for name in result.settings.get("observables", ())
    ]
    usual = SETTINGS["observe_every"].default
    every = result.settings.get("observe_every", usual)
    words = ["--observables", *names] if names else []
    return words + (["--observe-every", str(every)] if every != usual else [])


def _steady_commands(result: Result, rows: pd.DataFrame, given: Sequence[str]) -> Iterator[str]:
    points = rows[list(COLUMNS)].assign(start="random").drop_duplicates()
    groups, seed = list(split(points, ["eta"])), result.settings["seed"]
    common = _observing_flags(result, given) + (["--seed", str(seed)] if seed else [])
    for shared, curve in groups[:_MOST_NAMED]:
        words = ["--eta", *map(short, sorted(curve["eta"])), *model_flags(shared), *common]
        yield f"  python -m hovm steady {shlex.join([*words, '--out', f'{result.folder}-steady'])}"
    if len(groups) > _MOST_NAMED:
        yield f"  and likewise for {len(groups) - _MOST_NAMED:,} more curves"
    if any(
        "FILE.py:" in word for shared, _ in groups[:_MOST_NAMED] for word in model_flags(shared)
    ):
        yield "For FILE.py, put the file that defines that behaviour."
    if any(word.startswith("MODULE:") for word in common):
        yield "For MODULE, put the name of the file that defines that observable."


def _unsettled(result: Result) -> Iterator[str]:
    summary = result.summary
    unsettled = summary[summary["status"] != "steady"]
    groups = list(unsettled.groupby(["status", "steps", "failed_tests"]))
    for (status, steps, failed), rows in groups[:_MOST_NAMED]:
        points = _name_points(rows, summary)
        yield {
            "starts differ": f"The starts still differ after {steps:,} steps at {points}",
            "budget": f"The budget of {steps:,} steps ran out at {points}",
            "unfinished": f"Unfinished after {steps:,} steps at {points}",
        }[status] + f" ({failed})."
    if len(groups) > _MOST_NAMED:
        yield "The column failed_tests of the summary has the rest."
    failed = " ".join(unsettled["failed_tests"])
    if meanings := [
        f"{k}: {text}" for k, text in _FAILED.items() if re.search(f"[:,] {k}", failed)
    ]:
        yield f"What failed means: {'; '.join(meanings)}."
    if len(ended := unsettled[unsettled["status"] != "unfinished"]):
        steps = 2 * ended["steps"].max() + 1
        yield f"Longer runs may settle these: --max-steps {steps} goes on for another round."
    if len(ended) < len(unsettled):
        yield "The same command goes on with what is unfinished."


def _equilibration(result: Result, observables: Sequence[str]) -> Iterator[str]:
    summary = result.summary
    doubtful = summary[~summary["equilibrated"].astype(bool)]
    if len(doubtful):
        reasons = set(" ".join(doubtful["doubt"]).split())
        yield f"Doubtful equilibration: {_name_points(doubtful, summary)}."
        yield "Why: " + "; ".join(text for key, text in _WHY.items() if key in reasons) + "."
    if summary["start"].nunique() == 2 and len(both := analysis.compare_starts(summary)):
        if len(apart := both[both["differing"] != ""]):
            names = ", ".join(dict.fromkeys(" ".join(apart["differing"]).split()))
            points = _name_points(apart, both)
            yield f"Random and ordered starts disagree at {points}: raise --t-eq (see {names})."
            doubtful = pd.concat([doubtful, apart])
        else:
            yield "Random and ordered starts agree within errors at every point."
    if len(doubtful) and "direction" not in summary:
        yield "To run these points until they are steady:"
        yield from _steady_commands(result, doubtful, observables)


def doubts(result: Result, observables: Sequence[str] = ()) -> Iterator[str]:
    """`observables` are those of the command line, as they were typed."""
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
    yield from (
        _unsettled(result) if "failed_tests" in summary else _equilibration(result, observables)
    )
