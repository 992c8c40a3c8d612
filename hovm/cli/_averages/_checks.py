"""Doubts about long-time averages. Each check yields its doubt, or nothing if all is well."""

from collections.abc import Iterator

import pandas as pd

from hovm import analysis
from hovm.analysis.series import compare_curves
from hovm.analysis.stats import Finding
from hovm.analysis.tables import point_names, split, table_for_hovm, table_of
from hovm.cli._doubts import Doubt, count_points, name_points
from hovm.model import PLAIN_STARTS, pair_among
from hovm.studies import Result

# What each word in the summary's column `doubt` means.
_MEANING_OF_DOUBT = {
    "drift": "v_a still drifts (raise --t-eq)",
    "rhat": "runs, or their halves, disagree (raise --t-eq and --t-sample)",
    "ess": "independent samples are few (raise --t-sample or --realizations)",
    "short": "under 32 steps cannot be judged (raise --t-sample)",
    "observable-drift": "an observable still changes with time (raise --t-eq)",
    "observable-missing": (
        "an observable has no mean, since some runs gave no value "
        "(raise --t-sample, or lower --observe-every)"
    ),
    "observable-ess": (
        "an observable's samples are too correlated for its error "
        "(raise --t-sample or --realizations)"
    ),
}


def _distinct_words(column: pd.Series) -> list[str]:
    """The words in a column whose cells are lists of names, in order of first appearance."""
    words = " ".join(column.fillna("")).split()
    return list(dict.fromkeys(words))


def not_equilibrated(summary: pd.DataFrame) -> Iterator[Doubt]:
    """The points that failed a check of equilibration, and which checks those were."""
    doubtful = summary[~summary["equilibrated"].astype(bool)]
    if doubtful.empty:
        return
    raised = _distinct_words(doubtful["doubt"])
    reasons = [meaning for word, meaning in _MEANING_OF_DOUBT.items() if word in raised]
    details = [
        f"Doubtful equilibration: {name_points(doubtful, summary)}.",
        f"Why: {'; '.join(reasons)}.",
    ]
    if "doubtful_observables" in doubtful:
        names = _distinct_words(doubtful["doubtful_observables"])
        if names:
            details.append(f"The observables in doubt: {', '.join(names)}.")
    clause = (
        f"at {count_points(doubtful, summary)} the runs had not forgotten their start, or were too "
        "short to tell, and the errors leave that out"
    )
    yield Doubt(clause, tuple(details))


def compare_starts_and_curves(result: Result) -> pd.DataFrame:
    """`compare_starts`, with observed curves too among the names in `differing` and `undecided`.

    It has no rows unless the study ran both starts.
    """
    summary = table_of(result, "summary")
    pair = pair_among(summary["start"])
    if not set(pair) <= set(summary["start"]):
        return pd.DataFrame(columns=["differing", "undecided"])
    starts = table_for_hovm(analysis.compare_starts(summary))
    parameters = point_names(starts)
    label_of_point = {tuple(row[parameters]): label for label, row in starts.iterrows()}
    for name in result.curve_names:
        for point, both_curves in split(result.observed(name), along=["start"]):
            label = label_of_point.get(tuple(point.get(parameter) for parameter in parameters))
            difference = compare_curves(both_curves)
            if label is None or difference == Finding.EXCLUDED:
                continue
            column = "differing" if difference == Finding.SHOWN else "undecided"
            starts.loc[label, column] = f"{starts.loc[label, column]} {name}".strip()
    return starts


def name_starts(pair: tuple[str, ...]) -> str:
    """The two, as the subject that begins a sentence."""
    if pair == PLAIN_STARTS:
        return "Random and ordered starts"
    return f"The starts {' and '.join(pair)}"


def starts_not_agreeing(starts: pd.DataFrame, pair: tuple[str, ...]) -> Iterator[Doubt]:
    """`starts` is the table of `compare_starts_and_curves`."""
    subject = name_starts(pair)
    differing = starts[starts["differing"] != ""]
    if len(differing):
        names = ", ".join(_distinct_words(differing["differing"]))
        detail = (
            f"{subject} disagree at {name_points(differing, starts)}: raise --t-eq (see {names})."
        )
        yield Doubt(f"the two starts disagree at {count_points(differing, starts)}", (detail,))
    undecided = starts[(starts["differing"] == "") & (starts["undecided"] != "")]
    if len(undecided):
        names = ", ".join(_distinct_words(undecided["undecided"]))
        detail = (
            f"These runs cannot tell whether {subject[0].lower()}{subject[1:]} agree at "
            f"{name_points(undecided, starts)}: raise --realizations (see {names})."
        )
        clause = f"the two starts are not shown to agree at {count_points(undecided, starts)}"
        yield Doubt(clause, (detail,))


def carried_by_few_runs(summary: pd.DataFrame) -> Iterator[Doubt]:
    """Where a few outlying runs dominate a mean, `runs_needed` says how many it would take."""
    carried = summary[summary["runs_needed"] > 0]
    if carried.empty:
        return
    detail = (
        f"A few runs carry the result at {name_points(carried, summary)}, so its intervals "
        f"may be too narrow: it takes about --realizations {carried['runs_needed'].max()}."
    )
    clause = (
        f"at {count_points(carried, summary)} a few odd runs carry the result, so the errors may "
        "be too small"
    )
    yield Doubt(clause, (detail,))
