"""What is doubtful about a study's numbers.

The report's sentence on trust and its closing details both come from `find_doubts`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from hovm import analysis
from hovm.analysis.series import (
    MAY_DRIFT,
    NO_VALUE,
    NOT_FINITE,
    ORDER_THAT_MATTERS,
    UNSHOWN,
    compare_curves,
)
from hovm.analysis.stats import Finding
from hovm.analysis.tables import (
    abscissa,
    columns_moving_with,
    describe,
    format_value,
    natural_sort_key,
    point_names,
    split,
    table_for_hovm,
    table_of,
    varying_parameters,
)
from hovm.analysis.transitions import find_loop, may_hide_a_loop
from hovm.studies import Result

_MOST_NAMED = 12
_WHY = {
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
_FAILED = {
    "error": "the error is above --tolerance",
    "gap": "the starts are further apart than their errors allow",
    "drift": "it still changes with time",
    UNSHOWN: "the errors are too large to show that the starts agree",
    MAY_DRIFT: "the runs are too few to show that it has stopped changing",
    NO_VALUE: "some runs gave only None, or a NaN or infinity",
    NOT_FINITE: (
        "every run gave only None, or a NaN or infinity, or a curve has no abscissa that all "
        "runs share, which longer runs will not mend"
    ),
}
ENOUGH_TO_SETTLE = 16  # realizations


@dataclass(frozen=True)
class Doubt:
    clause: str  # for the opening sentence
    details: tuple[str, ...] = ()  # for the end of the report


def _name_points(rows: pd.DataFrame, among: pd.DataFrame) -> str:
    along = columns_moving_with(among, against := abscissa(among))
    others, groups, room = varying_parameters(among, skip=along), [], _MOST_NAMED
    for shared, curve in split(rows, along):
        if room > 0:
            values = ", ".join(
                map(format_value, sorted(curve[against], key=natural_sort_key)[:room])
            )
            where = f" at {describe(shared, others)}" if others else ""
            groups.append(f"{against}={values}{where}")
        room -= len(curve)
    return "; ".join(groups) + (f"; and {-room:,} more" if room < 0 else "")


def _share(rows: pd.DataFrame, among: pd.DataFrame) -> str:
    if len(among) == 1:
        return "the one point"
    return f"{len(rows):,} of {len(among):,} points"


def _words_in(texts: pd.Series) -> list[str]:
    return list(dict.fromkeys(" ".join(texts.fillna("")).split()))


def failed_tests(rows: pd.DataFrame) -> set[str]:
    """The tests named in texts such as "order: gap, drift; chi: drift"."""
    quantities = "; ".join(rows["failed_tests"]).split("; ")
    return {test for text in quantities for test in text.rpartition(": ")[2].split(", ") if test}


def lacks_runs(rows: pd.DataFrame) -> bool:
    """Whether unsettled points of `steady` have too few runs for its tests to have power."""
    is_undecided = bool(failed_tests(rows) & {UNSHOWN, MAY_DRIFT})
    return is_undecided and rows["realizations"].min() < ENOUGH_TO_SETTLE


def longer_runs_may_settle(summary: pd.DataFrame) -> pd.DataFrame:
    """The unsettled points of `steady`, less those that only lack a finite value."""
    rows = summary[summary["status"] != "steady"]
    hopeful = [failed_tests(rows.loc[[label]]) != {NOT_FINITE} for label in rows.index]
    return rows.loc[hopeful]


def _unsettled_details(unsettled: pd.DataFrame, summary: pd.DataFrame) -> Iterator[str]:
    groups = list(unsettled.groupby(["status", "steps", "failed_tests"]))
    for (status, steps, failed), rows in groups[:_MOST_NAMED]:
        openings = {
            "starts differ": f"The starts still differ after {steps:,} steps",
            "budget": f"The budget of {steps:,} steps ran out",
            "unfinished": f"Unfinished after {steps:,} steps",
        }
        yield f"{openings[status]} at {_name_points(rows, summary)} ({failed})."
    if len(groups) > _MOST_NAMED:
        yield "The column failed_tests of the summary has the rest."
    tests = failed_tests(unsettled)
    meanings = [f"{test}: {meaning}" for test, meaning in _FAILED.items() if test in tests]
    if meanings:
        yield f"What failed means: {'; '.join(meanings)}."
    ended = longer_runs_may_settle(unsettled[unsettled["status"] != "unfinished"])
    if len(ended):
        steps = 2 * ended["steps"].max() + 1
        yield f"Longer runs may settle these: --max-steps {steps} goes on for another round."
    if lacks_runs(unsettled):
        yield f"So few runs can rule out little: use --realizations {ENOUGH_TO_SETTLE}."
    if (unsettled["status"] == "unfinished").any():
        yield "The same command goes on with what is unfinished."


def _unsettled(summary: pd.DataFrame) -> Iterator[Doubt]:
    unsettled = summary[summary["status"] != "steady"]
    if len(unsettled):
        clause = f"{_share(unsettled, summary)} did not settle in the steps so far"
        yield Doubt(clause, tuple(_unsettled_details(unsettled, summary)))


def _unequilibrated(summary: pd.DataFrame) -> Iterator[Doubt]:
    doubtful = summary[~summary["equilibrated"].astype(bool)]
    if doubtful.empty:
        return
    reasons = _words_in(doubtful["doubt"])
    details = [
        f"Doubtful equilibration: {_name_points(doubtful, summary)}.",
        "Why: " + "; ".join(text for key, text in _WHY.items() if key in reasons) + ".",
    ]
    if "doubtful_observables" in doubtful:
        names = _words_in(doubtful["doubtful_observables"])
        if names:
            details.append(f"The observables in doubt: {', '.join(names)}.")
    clause = (
        f"at {_share(doubtful, summary)} the runs had not forgotten their start, or were too "
        "short to tell, and the errors leave that out"
    )
    yield Doubt(clause, tuple(details))


def compared_starts(result: Result) -> pd.DataFrame:
    """`compare_starts`, with the curves too among the names in `differing` and `undecided`."""
    summary = table_of(result, "summary")
    if summary["start"].nunique() != 2:
        return pd.DataFrame(columns=["differing", "undecided"])
    both = table_for_hovm(analysis.compare_starts(summary))
    shared = point_names(both)
    labels = {tuple(row[k] for k in shared): label for label, row in both.iterrows()}
    columns = {Finding.SHOWN: "differing", Finding.CANNOT_TELL: "undecided"}
    for name in result.curve_names:
        for point, curve in split(result.observed(name), along=["start"]):
            label = labels.get(tuple(point.get(k) for k in shared))
            column = columns.get(compare_curves(curve))
            if label is not None and column is not None:
                both.loc[label, column] = f"{both.loc[label, column]} {name}".strip()
    return both


def _starts_apart(both: pd.DataFrame) -> Iterator[Doubt]:
    apart = both[both["differing"] != ""]
    if len(apart):
        names = ", ".join(_words_in(apart["differing"]))
        detail = (
            f"Random and ordered starts disagree at {_name_points(apart, both)}: "
            f"raise --t-eq (see {names})."
        )
        yield Doubt(f"the two starts disagree at {_share(apart, both)}", (detail,))
    undecided = both[(both["differing"] == "") & (both["undecided"] != "")]
    if len(undecided):
        names = ", ".join(_words_in(undecided["undecided"]))
        detail = (
            "These runs cannot tell whether random and ordered starts agree at "
            f"{_name_points(undecided, both)}: raise --realizations (see {names})."
        )
        clause = f"the two starts are not shown to agree at {_share(undecided, both)}"
        yield Doubt(clause, (detail,))


def _carried_by_few(summary: pd.DataFrame) -> Iterator[Doubt]:
    carried = summary[summary["runs_needed"] > 0]
    if len(carried):
        detail = (
            f"A few runs carry the result at {_name_points(carried, summary)}, so its intervals "
            f"may be too narrow: it takes about --realizations {carried['runs_needed'].max()}."
        )
        clause = (
            f"at {_share(carried, summary)} a few odd runs carry the result, so the errors may be "
            "too small"
        )
        yield Doubt(clause, (detail,))


def _too_short_for_tau(summary: pd.DataFrame) -> Iterator[Doubt]:
    brief = summary[~summary["tau_reliable"].astype(bool)]
    if len(brief):
        detail = (
            f"Too short for tau, which is only a lower bound at {_name_points(brief, summary)}: "
            "raise --t-sample to 100 tau or more."
        )
        clause = f"at {_share(brief, summary)} the series is too short, and tau is a lower bound"
        yield Doubt(clause, (detail,))


def _unfinished_searches(transitions: pd.DataFrame) -> Iterator[Doubt]:
    if (transitions["status"] == "budget").any():
        detail = "A search ran out of runs: the same command with a larger --max-runs goes on."
        yield Doubt("a search ran out of runs", (detail,))
    if (transitions["status"] == "cannot tell").any():
        yield Doubt("a search ended without an answer")


def _undecided_loops(loops: pd.DataFrame) -> Iterator[Doubt]:
    undecided = [row for row in loops.iloc if find_loop(row) == Finding.CANNOT_TELL]
    if undecided:
        detail = "To show a loop or to rule one out, raise --realizations."
        if any(map(may_hide_a_loop, undecided)):
            detail += " A loop could also lie where the order jumps, so use a finer --eta."
        yield Doubt("a loop is neither shown nor ruled out", (detail,))


def find_doubts(result: Result) -> list[Doubt]:
    summary = table_of(result, "summary")
    found = []
    if not result.complete:
        found.append(Doubt("the study is unfinished, so these numbers will change"))
    if hasattr(result, "transitions"):
        found += _unfinished_searches(result.transitions)
    if hasattr(result, "loop"):
        found += _undecided_loops(result.loop)
    if result.kind == "autocorr":
        found += _too_short_for_tau(summary)
    if result.kind == "steady":
        found += _unsettled(summary)
    else:
        found += _unequilibrated(summary)
        found += _starts_apart(compared_starts(result))
    found += _carried_by_few(summary)
    return found


def trust(result: Result) -> str:
    """How far to trust the answer: it names every doubt that `doubts` explains."""
    clauses = "; ".join(doubt.clause for doubt in find_doubts(result))
    if result.kind == "steady":
        if clauses:
            return f"Do not quote all of it yet: {clauses}."
        return "You can quote this: at every point, runs from two opposite starts came to agree."
    if clauses:
        sentence = f"Take this as a first look: {clauses}."
    else:
        sentence = (
            "No check raised a doubt. Runs that are all stuck alike would pass too, which "
            "`steady` can rule out."
        )
    if result.kind == "hysteresis":
        sentence += (
            " A loop depends on how fast the noise changes, so quote t_eq and t_sample with it."
        )
    return sentence


def doubts(result: Result) -> Iterator[str]:
    for doubt in find_doubts(result):
        yield from doubt.details
    both = compared_starts(result)
    if len(both) and not any(_starts_apart(both)):
        yield (
            "Random and ordered starts agree wherever both were run: no difference is shown, and "
            f"in the order one above {ORDER_THAT_MATTERS:g} is ruled out."
        )
