"""merge: several folders as one study."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from hovm._support import PathLike
from hovm.model import refuse_changed_code
from hovm.storage import (
    OBSERVABLE,
    CodeRecords,
    FolderStore,
    differences,
    merge_into,
    open_store,
    stored_plan,
    users_functions,
)
from hovm.studies._kind import KINDS
from hovm.studies._result import Result, published


def _common_code(folders: list[FolderStore], out: PathLike) -> CodeRecords:
    """The functions that made the folders' runs. Refuses two versions of one."""
    common = CodeRecords()
    for folder in folders:
        if folder.is_bound_to(OBSERVABLE):
            code = folder.plan.code
            called = users_functions(folder.protocol)
            code.warn_of_unrecorded(called, folder.folder, "Its runs are merged on trust")
            common.include(code.as_fingerprints(), out, binds=lambda role, name: True)
    return common


def merge(folders: Iterable[PathLike], out: PathLike) -> Result:
    """Join the finished runs of several studies. Their folders stay as they are.

    A run that several hold counts once, and runs of another seed become further realizations.
    All other settings must be equal.

    Args:
        folders: The studies to join.
        out: A new folder, or a study to add them to. It goes on with its own seed, or the first's.
    """
    paths = [Path(folders)] if isinstance(folders, str | Path) else list(map(Path, folders))
    if not paths:
        raise ValueError("merge needs at least one folder")
    if any(Path(out).resolve().is_relative_to(path.resolve()) for path in paths):
        raise ValueError(f"out is {out}, within a folder that must stay untouched: choose another")
    sources = [FolderStore(path) for path in paths]
    stored = stored_plan(Path(out))
    protocol, first = (stored.protocol, out) if stored else (sources[0].protocol, paths[0])
    for source in sources:
        mixes = KINDS[protocol.kind].mixes_seeds
        own = replace(source.protocol, seed=protocol.seed) if mixes else source.protocol
        if own != protocol:
            found = "; ".join(differences(own, protocol)) or "eta differs by rounding"
            raise ValueError(f"{source.folder} cannot be merged with {first}: {found}")
    plans = [*([stored] if stored else []), *(source.plan for source in sources)]
    refuse_changed_code((point.model for plan in plans for point in plan.targets), out)
    code = _common_code([*([FolderStore(Path(out))] if stored else []), *sources], out)
    with open_store(out, protocol) as store:
        store.accept_code(code.as_fingerprints())
        merge_into(store, list(sources))
        return published(store)
