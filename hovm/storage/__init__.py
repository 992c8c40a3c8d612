"""Folders, parts, locks, format versions and migrations. All of it is internal to hovm."""

from hovm.storage._courses import Course, courses, forms
from hovm.storage._fingerprints import (
    BEHAVIOUR,
    CHANGE,
    CONDITION,
    OBSERVABLE,
    START,
    CodeRecords,
    Fingerprints,
    FunctionKey,
    users_functions,
)
from hovm.storage._folder import FolderStore, open_store
from hovm.storage._identity import (
    Goal,
    Goals,
    JsonObject,
    Point,
    Protocol,
    RunKey,
    Targets,
    point_id,
    run_seed,
)
from hovm.storage._lock import Shard, writer_lock
from hovm.storage._merge import merge_into
from hovm.storage._observed import Observation, observations, why_not_alike
from hovm.storage._parts import read_table, write_table, writer_of
from hovm.storage._plans import StoredPlan, differences, refuse_foreign, stored_plan
from hovm.storage._schema import (
    BATCHES,
    BINS,
    CHECKS,
    COURSES,
    CURVES,
    MOMENTS,
    SERIES_COLUMNS,
    SPECIES_COLUMNS,
    Row,
    StoredChecks,
    StoredCourse,
    StoredCurve,
    run_schema,
    tally_shapes,
)
from hovm.storage._states import TrajectoryKey
from hovm.storage._store import Store, run_keys
