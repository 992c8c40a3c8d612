"""One run, and where runs go: threads, executors and Dask. All of it is internal to hovm."""

from hovm.execution._arguments import required_arguments
from hovm.execution._evolving import replay_evolution
from hovm.execution._jobs import head_start
from hovm.execution._observables import (
    Functions,
    key_of,
    named_observables,
    refuse_taken_names,
    refuse_two_frames,
)
from hovm.execution._run import replay
from hovm.execution._schedule import (
    LOGARITHMIC,
    Comparison,
    Schedule,
    schedule_of,
    split_assignment,
)
from hovm.execution._scheduler import Assignment, run_missing
from hovm.execution._shards import checked_shard, realizations_of_shard, shard_of_each_run
from hovm.execution._single import run_in_folder, stored_run
from hovm.execution._starts import (
    load_start,
    named_starts,
    new_flock,
    shipped_starts,
    text_for_start,
    try_starts,
)
from hovm.execution._workers import Workers
