"""Folders, parts, locks, format versions and migrations. All of it is internal to hovm."""

from hovm.storage._folder import FolderStore, open_store, refuse_foreign, stored_plan
from hovm.storage._identity import Point, Protocol, RunKey, Targets, point_id, run_seed
from hovm.storage._lock import writer_lock
from hovm.storage._parts import read_table, write_table
from hovm.storage._schema import BINS, MOMENTS, SERIES_COLUMNS, run_schema, tally_shapes
from hovm.storage._store import Store, run_keys

__all__ = [
    "BINS",
    "MOMENTS",
    "SERIES_COLUMNS",
    "FolderStore",
    "Point",
    "Protocol",
    "RunKey",
    "Store",
    "Targets",
    "open_store",
    "point_id",
    "read_table",
    "refuse_foreign",
    "run_keys",
    "run_schema",
    "run_seed",
    "stored_plan",
    "tally_shapes",
    "write_table",
    "writer_lock",
]
