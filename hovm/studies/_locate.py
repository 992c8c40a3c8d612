"""locate: bracket a transition, then spend runs where they sharpen it."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from hovm._support import PathLike
from hovm.analysis.tables import describe, varying_parameters, with_constants
from hovm.execution import Assignment, Workers, run_missing
from hovm.model import MODEL, POINT, TIMED_SETTINGS, check
from hovm.storage import Store, Targets, open_store
from hovm.studies._cost import advise_if_long
from hovm.studies._keywords import LocateKeywords
from hovm.studies._kind import KINDS, StudyKind, takes_study
from hovm.studies._plan import plan, refuse_idle
from hovm.studies._publishing import publish_tables, stored_transitions
from hovm.studies._result import Result
from hovm.studies._run_starts import remember_starts
from hovm.studies._runs import in_order
from hovm.studies._search import Search
from hovm.studies._summary import summarize

_DEFAULT_RANGE = (0.5, 6.3)


def _range_to_search(given: Any) -> tuple[float, float]:
    """The ends of eta, from a pair, a list of values, or text such as 1:3 or 1:3:0.1."""
    if isinstance(given, list) and len(given) == 1:
        given = given[0]
    ends = given
    if given is None:
        ends = _DEFAULT_RANGE
    elif isinstance(given, str):
        if given.count(":") > 1:
            MODEL["eta"].values(given)  # refuses first:step:last, though the step is not needed
        ends = given.split(":")[:2]
    etas = MODEL["eta"].values(ends)
    if len(etas) < 2:
        raise ValueError(f"eta must be a range to search, such as (1, 3), not {given!r}")
    return min(etas), max(etas)


def plan_searches(
    asked: Mapping[str, Any], out: PathLike | None
) -> tuple[Assignment, list[Search]]:
    keywords = KINDS["locate"].checked(asked)
    tolerance = check("tolerance", keywords.pop("tolerance", None))
    max_runs = check("max_runs", keywords.pop("max_runs", None))
    low, high = _range_to_search(keywords.pop("eta", None))
    assignment, points = plan("sweep", keywords | {"eta": low, "realizations": 1}, out)
    refuse_idle("eta", points)
    return assignment, [Search(point, low, high, tolerance, max_runs) for point in points]


def most_runs(searches: list[Search]) -> Targets:
    return {search.point: search.max_runs for search in searches}


def _carry_out(searches: list[Search], measure: Callable[[Targets], pd.DataFrame]) -> None:
    """Advances all searches together, so that their runs share the workers.

    `measure` does the runs that it is given, and returns their summary.
    """
    requests = {index: search.requests() for index, search in enumerate(searches)}
    wanted = {index: next(request) for index, request in requests.items()}
    while wanted:
        all_targets: Targets = {}
        for targets in wanted.values():
            all_targets |= targets
        summary = measure(all_targets)
        for index in list(wanted):
            parameters = searches[index].parameters()
            matches = [summary[name] == value for name, value in parameters.items()]
            try:
                wanted[index] = requests[index].send(summary[np.all(matches, axis=0)])
            except StopIteration:
                del wanted[index]


def _publish_transitions(store: Store, found: pd.DataFrame) -> None:
    """Beside those that earlier searches found for other models."""
    new_and_old = pd.concat([found, stored_transitions(store)])
    parameters = [name for name in POINT if name in found]
    store.publish("transitions", in_order(new_and_old.drop_duplicates(parameters)))


class Locate(StudyKind):
    """Its folder is a sweep's."""

    name = "locate"
    adaptive = True
    chooses = ("realizations",)
    settings = ("tolerance", "max_runs", *TIMED_SETTINGS)

    def plan(self, asked: Mapping[str, Any], out: PathLike | None) -> tuple[Assignment, Targets]:
        assignment, searches = plan_searches(asked, out)
        return assignment, most_runs(searches)


@takes_study
def locate(
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    **keywords: Unpack[LocateKeywords],
) -> Result:
    """Find eta_c, the position of the susceptibility peak, for each model asked for.

    Keywords take lists and ranges as in `sweep`, but `eta` is the range to search, (0.5, 6.3) by
    default. It stops when the standard error of eta_c is below `tolerance`, or when a model has
    used `max_runs`. The result is an ordinary sweep with `transitions`, whose `status` is
    "located", "no transition" (both ends of the range are in one phase), "cannot tell" or
    "budget". All but the first also raise a warning.

    Args:
        {keywords}
    """
    assignment, searches = plan_searches(keywords, out)
    protocol = assignment.protocol
    workers = Workers(executor, threads, protocol, most_runs(searches))
    advise_if_long(protocol, most_runs(searches), workers, out)
    with open_store(out, protocol) as store:
        remember_starts(store, assignment.functions)

        def measure(targets: Targets) -> pd.DataFrame:
            return summarize(store, run_missing(store, targets, assignment, workers, progress))

        _carry_out(searches, measure)
        found = with_constants(pd.DataFrame([search.row() for search in searches]))
        store.drop_doubled_runs()
        _publish_transitions(store, found)
        result = Result(store, in_order(found))
        publish_tables(store, result)
    names = varying_parameters(found) or ["n"]
    for row in found[found["message"] != ""].to_dict("records"):
        warnings.warn(f"{describe(row, names)}: {row['message']}", stacklevel=2)
    return result
