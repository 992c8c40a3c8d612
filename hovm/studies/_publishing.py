"""Makes the Result of a store, and writes its tables into the folder."""

import warnings
from contextlib import suppress
from pathlib import Path

import pandas as pd

from hovm._support import CorruptError, PathLike, Unavailable
from hovm.storage import FolderStore, Store, read_table
from hovm.studies._kind import KINDS
from hovm.studies._result import Result
from hovm.studies._search import Outcome


def _outcome_in(message: str) -> str:
    """Earlier releases stored it only within the message."""
    if "still ordered" in message:
        return str(Outcome.STAYS_ORDERED)
    if "already disordered" in message:
        return str(Outcome.STAYS_DISORDERED)
    return str(Outcome.NEITHER)


def stored_transitions(store: Store) -> pd.DataFrame | None:
    """What `locate` found in this folder, if it ever ran there."""
    if store.folder is None:
        return None
    path = store.folder / "transitions.parquet"
    if not path.exists():
        return None
    try:
        table = read_table(path)
    except CorruptError as error:
        warnings.warn(f"{error} (skipped; run `locate` again to rebuild it)", stacklevel=2)
        return None
    if "t_eq" not in table:  # from when a folder had one length of run: its first point's
        first = next(iter(store.targets))
        table = table.assign(t_eq=first.t_eq, t_sample=first.t_sample)
    if "outcome" not in table:
        table = table.assign(outcome=table["message"].map(_outcome_in))
    return table


def _result_of(store: Store) -> Result:
    result_type = KINDS[store.protocol.kind].result_type or Result
    result = result_type(store, stored_transitions(store))
    _ = result.summary  # counts the runs, and shows a damaged or newer part now
    return result


def published(store: Store) -> Result:
    """The result of a call that has done its runs, with its tables written beside them."""
    if store.shard:
        store.scan()
    result = _result_of(store)
    if result.complete or not store.shard:  # the last shard to finish speaks for all
        store.drop_doubled_runs()
        publish_tables(store, result)
    return result


def publish_tables(store: Store, result: Result) -> None:
    if store.folder is None:
        return
    store.publish("summary", result.summary)
    if result.summary.empty:
        return
    for name in KINDS[result.kind].published:
        with suppress(Unavailable):  # such as the survival of runs that had no condition
            store.publish(name, getattr(result, name))
    for name in result.curve_names:
        store.publish(f"observed-{name}", result.observed(name))


def load(folder: PathLike) -> Result:
    """Open the study in `folder`, finished or not, without changing it."""
    return _result_of(FolderStore(Path(folder)))
