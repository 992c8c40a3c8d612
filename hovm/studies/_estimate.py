"""estimate: the cost of any study, from its keywords."""

from pathlib import Path
from typing import Any

from hovm._support import PathLike
from hovm.execution import Workers
from hovm.storage import FolderStore, Store
from hovm.studies._cost import Estimate, cost
from hovm.studies._keywords import Keywords
from hovm.studies._kind import KINDS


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


def estimate_together(
    study: str, calls: list[Keywords], out: PathLike | None, threads: int | None
) -> Estimate:
    """The cost of several calls into one folder, counting the runs they share once."""
    if study not in KINDS:
        raise ValueError(f"study must be one of {', '.join(KINDS)}, not {study!r}")
    plans = [KINDS[study].plan(keywords, out) for keywords in calls]
    first_assignment, _ = plans[0]
    protocol = first_assignment.protocol
    store = Store(protocol)
    for _, wanted in plans:
        store.declare(wanted)
    targets = store.targets
    cores = Workers(None, threads, protocol, targets).cores
    if out is not None:
        store = FolderStore(Path(out), protocol)
        store.scan()
        store.keep_one_version([point.model for point in targets])
    return cost(store, targets, cores)
