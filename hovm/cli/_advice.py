"""What is doubtful about a study's numbers, point by point."""

import re
from collections.abc import Iterator

import pandas as pd

from hovm import analysis
from hovm.analysis import (
    abscissa,
    describe,
    format_value,
    moving_with,
    natural,
    split,
    varying,
)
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


def _equilibration(result: Result) -> Iterator[str]:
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
        else:
            yield "Random and ordered starts agree within errors at every point."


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
    yield from (_unsettled(result) if "failed_tests" in summary else _equilibration(result))
