"""One run, and where runs go: threads, executors and Dask. All of it is internal to hovm."""

from hovm.execution._scheduler import complete
from hovm.execution._single import run_in_folder, stored_run
from hovm.execution._worker import replay
from hovm.execution._workers import Workers

__all__ = ["Workers", "complete", "replay", "run_in_folder", "stored_run"]
