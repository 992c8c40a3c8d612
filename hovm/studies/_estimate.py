"""estimate: the cost of any study, from its keywords."""

from pathlib import Path
from typing import Any

from hovm._files import PathLike
from hovm._parameters import STUDY_SETTINGS
from hovm.execution import Workers
from hovm.storage import FolderStore, Protocol, Store, Targets
from hovm.studies._cost import Estimate, cost
from hovm.studies._locate import most_runs, plan_searches
from hovm.studies._plan import checked_keywords, plan
from hovm.studies._steady import most_rounds, plan_goals


def estimate(
    study: str = "sweep",
    *,
    out: PathLike | None = None,
    threads: int | None = None,
    **keywords: Any,
) -> Estimate:
    """The cost of a study on this machine, from timing a random start. Flocks that gather into
    dense clusters take longer.

    Args:
        study: The study's name. For "locate" and "steady", the most that they may spend.
        out: Its folder. What that already holds is left out.
        threads: The cores that it will have.
        **keywords: The study's other keywords.
    """
    return estimate_together(study, [keywords], out, threads)


def _plan_any(
    study: str, keywords: dict[str, Any], out: PathLike | None
) -> tuple[Protocol, Targets]:
    if study not in STUDY_SETTINGS:
        raise ValueError(f"study must be one of {', '.join(STUDY_SETTINGS)}, not {study!r}")
    if study == "locate":
        order, searches = plan_searches(keywords, out)
        return order.protocol, most_runs(searches)
    if study == "steady":
        order, goals = plan_goals(keywords, out)
        store = Store(order.protocol) if out is None else FolderStore(Path(out), order.protocol)
        return order.protocol, most_rounds(store, goals)
    order, targets = plan(study, checked_keywords(study, keywords), out)
    return order.protocol, targets


def estimate_together(
    study: str, calls: list[dict[str, Any]], out: PathLike | None, threads: int | None
) -> Estimate:
    """The cost of several calls into one folder, counting the runs they share once."""
    plans = [_plan_any(study, keywords, out) for keywords in calls]
    store = Store(protocol := plans[0][0])
    for _, wanted in plans:
        store.declare(wanted)
    targets = store.targets
    cores = Workers(None, threads, protocol, targets).cores
    if out is not None:
        store = FolderStore(Path(out), protocol)
        store.scan()
    return cost(store, targets, cores)
