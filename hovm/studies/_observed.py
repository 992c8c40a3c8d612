"""A point's further observables, numbers and curves alike: their means over runs, and doubts."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from hovm.analysis.built_in import (
    BUILT_IN_BOUNDS,
    OF_TWO_PHASES,
    RESERVED_OBSERVABLES,
    SUPERSEDED,
    revision_of,
)
from hovm.analysis.series import MIN_EFFECTIVE_SAMPLES, NEGLIGIBLE_ORDER, ROUNDING
from hovm.analysis.stats import (
    SHARE_BOUNDS,
    UNBOUNDED,
    Bounds,
    Finding,
    Means,
    decide,
    means_of_one_run,
    means_over_runs,
)
from hovm.analysis.tables import is_an_order
from hovm.frame import Floats
from hovm.storage import (
    BATCHES,
    COURSES,
    Course,
    Observation,
    Protocol,
    Store,
    courses,
    observations,
    why_not_alike,
)

DRIFTS = "observable-drift"
MISSING = "observable-missing"
FEW_SAMPLES = "observable-ess"
_ONE_PHASE_OR_TWO = ("two_phases",)  # yes or no, also in runs that do not record it


def _is_built_in(name: str, protocol: Protocol) -> bool:
    return name in protocol.built_in or name in RESERVED_OBSERVABLES


def bounds(name: str, protocol: Protocol) -> Bounds:
    """What a quantity of the summary, or a curve, can never pass."""
    if is_an_order(name):
        return SHARE_BOUNDS
    if _is_built_in(name, protocol):
        return BUILT_IN_BOUNDS.get(name, UNBOUNDED)
    return {"chi": (0, np.inf), "binder": (-np.inf, 2 / 3)}.get(name, UNBOUNDED)


def by_newest_estimator(runs: list[Observation]) -> list[Observation]:
    newest = max(run.revision for run in runs)
    return [run for run in runs if run.revision == newest]


def obstacle_to_pooling(runs: Iterable[Observation]) -> str:
    """Why one point's observations cannot be averaged, or nothing if they can."""
    measured = [run for run in runs if not run.is_empty]
    reasons = (why_not_alike(measured[0], run) for run in measured[1:])
    return next(filter(None, reasons), "")


def _is_yes_or_no(name: str, runs: list[Observation], protocol: Protocol) -> bool:
    if _is_built_in(name, protocol) and name in _ONE_PHASE_OR_TWO:
        return True
    if _is_built_in(name, protocol) and bounds(name, protocol) != SHARE_BOUNDS:
        # A count of 1 in every run is not a yes, but a count of 0 is a no.
        return all(run.abscissa is None and run.value[0] == 0 for run in runs)
    values = np.concatenate([run.value for run in runs])
    values = values[~np.isnan(values)]
    recorded = [run.yes_or_no for run in runs if run.yes_or_no is not None]
    if recorded:
        return all(recorded) and bool(np.all((values >= 0) & (values <= 1)))
    return bool(np.isin(values, SHARE_BOUNDS).all())


def pooled(name: str, runs: list[Observation], protocol: Protocol) -> Means:
    """The mean over runs of each of an observable's numbers."""
    limits = bounds(name, protocol)
    if limits == UNBOUNDED and all(run.is_count for run in runs):
        limits = (0, np.inf)
    yes_or_no = _is_yes_or_no(name, runs, protocol)
    if len(runs) == 1:
        return means_of_one_run(runs[0].value, runs[0].value_err, BATCHES, limits, yes_or_no)
    values = np.array([run.value for run in runs])
    errors = np.array([run.value_err for run in runs])
    return means_over_runs(values, limits, yes_or_no, errors)


def _drift_error_within(run: Observation) -> Floats:
    """From the scatter of a run's batches, less the part that lies between its two halves."""
    squares = BATCHES * (BATCHES - 1) * run.value_err**2 - BATCHES / 4 * run.drift**2
    return np.sqrt(4 * np.maximum(squares, 0) / ((BATCHES - 2) * BATCHES))


def _drifts(name: str, runs: list[Observation]) -> bool:
    """Whether the second half of the window differs from the first, at any abscissa."""
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        drifts = np.ma.masked_invalid([run.drift for run in runs])
        counts = drifts.count(axis=0)
        within = np.ma.masked_invalid([_drift_error_within(run) for run in runs])
        error = np.sqrt((within**2).mean(axis=0) / counts).filled(np.nan)
        freedom = np.full(len(error), BATCHES - 2)
        if len(runs) > 1:
            # Whole numbers often change by the same amount in a few runs, with no scatter.
            between = (drifts.std(axis=0, ddof=1) / np.sqrt(counts)).filled(np.nan)
            error = np.fmax(error, np.where(between > 0, between, np.nan))
            freedom = counts - 1
        drift = drifts.mean(axis=0).filled(np.nan)
    negligible = NEGLIGIBLE_ORDER if is_an_order(name) else ROUNDING * np.abs(runs[0].value)
    findings = decide(drift, error, freedom, negligible=negligible, comparisons=len(drift))
    return bool(np.any(findings == Finding.SHOWN))


def doubts_about(name: str, runs: list[Observation], protocol: Protocol) -> list[str]:
    """The order's checks, for an observable. Independent runs give a sound error however slowly
    it changes, so only a single run needs many independent samples."""
    runs = by_newest_estimator(runs)
    checked = [run for run in runs if run.samples]
    if not checked or obstacle_to_pooling(checked):
        return []
    doubts = []
    is_number = checked[0].abscissa is None
    may_lack_a_value = name in OF_TWO_PHASES and _is_built_in(name, protocol)
    if is_number and not may_lack_a_value and any(run.is_empty for run in runs):
        doubts.append(MISSING)
    if _drifts(name, checked):
        doubts.append(DRIFTS)
    if len(runs) == 1 and runs[0].ess < MIN_EFFECTIVE_SAMPLES:
        doubts.append(FEW_SAMPLES)
    return doubts


def warn_of_superseded_estimators(store: Store) -> None:
    revised = [name for name in store.protocol.built_in if name in SUPERSEDED]
    if not revised or store.folder is None:
        return
    old_runs: Counter[tuple[str, int]] = Counter()
    for table in store.parts():
        runs: Iterable[Mapping[str, Course | Observation]]
        if COURSES in table.column_names:
            runs = courses(table)
        else:
            runs = observations(table, store.protocol)
        for run in runs:
            old_runs.update(
                (k, run[k].revision) for k in revised if run[k].revision < revision_of(k)
            )
    names_by_fault: dict[tuple[str, int], list[str]] = {}
    for (name, revision), count in old_runs.items():
        names_by_fault.setdefault((SUPERSEDED[name][revision], count), []).append(name)
    for (fault, count), names in names_by_fault.items():
        warnings.warn(
            f"in {count:,} runs of {store.folder}, an earlier hovm measured {', '.join(names)}, "
            f"and {fault}. Those values are left out at points that have newer runs, and shown "
            "at the others. To measure them all again, run the study in a new folder",
            stacklevel=2,
        )
