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
from hovm.studies._publishing import published
from hovm.studies._result import Result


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


def _refuse_other_settings(source: FolderStore, first: FolderStore) -> None:
    protocol = source.protocol
    if KINDS[first.protocol.kind].mixes_seeds:
        protocol = replace(protocol, seed=first.protocol.seed)
    if protocol != first.protocol:
        found = "; ".join(differences(protocol, first.protocol)) or "eta differs by rounding"
        raise ValueError(f"{source.folder} cannot be merged with {first.folder}: {found}")


def merge(folders: Iterable[PathLike], out: PathLike) -> Result:
    """Join the finished runs of several studies. Their folders stay as they are.

    A run that several hold counts once, and runs of another seed become further realizations.
    All other settings must be equal.

    Args:
        folders: The studies to join.
        out: A new folder, or a study to add them to. It goes on with its own seed, or the first's.
    """
    if isinstance(folders, str | Path):
        folders = [folders]
    paths = [Path(folder) for folder in folders]
    if not paths:
        raise ValueError("merge needs at least one folder")
    if any(Path(out).resolve().is_relative_to(path.resolve()) for path in paths):
        raise ValueError(f"out is {out}, within a folder that must stay untouched: choose another")
    sources = [FolderStore(path) for path in paths]
    studies = list(sources)
    if stored_plan(Path(out)):
        studies.insert(0, FolderStore(Path(out)))
    first = studies[0]
    for source in sources:
        _refuse_other_settings(source, first)
    models = [point.model for study in studies for point in study.targets]
    refuse_changed_code(models, out)
    code = _common_code(studies, out)
    with open_store(out, first.protocol) as store:
        store.accept_code(code.as_fingerprints())
        merge_into(store, list(sources))
        return published(store)
