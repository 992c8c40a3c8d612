"""What is stored of a run: its row when finished, and its sums while paused."""

from typing import Any, TypedDict

import pyarrow as pa

from hovm.analysis.series import BLOCKS
from hovm.analysis.tables import OBSERVED
from hovm.frame import Floats
from hovm.model import DEFAULT_COLUMNS
from hovm.storage._identity import Point, Protocol

Row = dict[str, Any]  # of the table of runs, by column; `run_schema` says which a study has

BINS = 200  # of the histogram of the order, from 0 to 1
MOMENTS = ("order", "order2", "order4")
BATCHES = 8  # of an observable's samples in one run, whose scatter gives that run's error
SERIES_COLUMNS = ("px", "py", "pz", "order_series")
SPECIES_COLUMNS = ("species_order", "species_order_err")
CURVES = "observed_curves"  # a list of StoredCurve
CHECKS = "observed_checks"  # a list of StoredChecks
COURSES = "courses"  # a list of StoredCourse
FLOAT_LIST = pa.list_(pa.float64())
_ARROW_TYPES = {int: pa.int64(), float: pa.float64(), str: pa.string(), bool: pa.bool_()}


class StoredCurve(TypedDict):
    """One run's mean of an observable that gives a curve."""

    name: str
    axis: str  # what the abscissa is called
    abscissa: Floats
    value: Floats
    value_err: Floats


CURVES_TYPE = pa.list_(
    pa.struct(
        {
            "name": pa.string(),
            "axis": pa.string(),
            "abscissa": FLOAT_LIST,
            "value": FLOAT_LIST,
            "value_err": FLOAT_LIST,
        }
    )
)


class StoredChecks(TypedDict):
    """What tells whether one run's mean of an observable can be trusted."""

    name: str
    revision: int  # of a built-in observable's estimator
    samples: int
    yes_or_no: bool  # every sample was 0 or 1
    is_count: bool  # every sample was a whole number, and none was negative
    ess: float  # the effective sample size of its slowest number
    drift: Floats  # the mean of the run's later half, less that of its earlier half


CHECKS_TYPE = pa.list_(
    pa.struct(
        {
            "name": pa.string(),
            "revision": pa.int64(),
            "samples": pa.int64(),
            "yes_or_no": pa.bool_(),
            "is_count": pa.bool_(),
            "ess": pa.float64(),
            "drift": FLOAT_LIST,
        }
    )
)


class StoredCourse(TypedDict):
    """One run's values of one quantity in `evolve`."""

    name: str
    axis: str
    abscissa: Floats  # empty unless it is a curve
    values: Floats  # at each measured step, with a curve's values side by side
    revision: int  # of a built-in observable's estimator


_COURSES_TYPE = pa.list_(
    pa.struct(
        {
            "name": pa.string(),
            "axis": pa.string(),
            "abscissa": FLOAT_LIST,
            "values": FLOAT_LIST,
            "revision": pa.int64(),
        }
    )
)


def run_schema(protocol: Protocol) -> pa.Schema:
    """The columns of a study's table of runs, in their stored order."""
    fields = {name: _ARROW_TYPES[type(value)] for name, value in DEFAULT_COLUMNS.items()}
    if protocol.ladder:
        fields["direction"] = pa.string()
    for name in ("t_eq", "t_sample", "realization", "seed"):
        fields[name] = pa.int64()
    fields["point"] = pa.string()
    if protocol.follows_time:
        fields["last_step"] = pa.int64()
        fields["reached"] = pa.bool_()
        fields[COURSES] = _COURSES_TYPE
        fields["hovm_version"] = pa.string()
        return pa.schema(fields)
    for name in MOMENTS:
        fields[name] = pa.float64()
    fields["histogram"] = pa.list_(pa.int32())
    for name in MOMENTS:
        fields[f"block_{name}"] = FLOAT_LIST
    if protocol.needs_series:
        fields["covariance_sums"] = FLOAT_LIST
    if protocol.keep_series:
        for name in SERIES_COLUMNS:
            fields[name] = FLOAT_LIST
    for name in SPECIES_COLUMNS:
        fields[name] = FLOAT_LIST
    for name in protocol.observables:
        fields[OBSERVED + name] = pa.float64()
        fields[f"{OBSERVED}{name}_err"] = pa.float64()
    fields[CURVES] = CURVES_TYPE
    fields[CHECKS] = CHECKS_TYPE
    fields["hovm_version"] = pa.string()
    return pa.schema(fields)


def tally_shapes(protocol: Protocol, point: Point) -> dict[str, tuple[int, ...]]:
    """The shapes of the arrays that a run adds to. The first axis of each is the stage.

    - sums: of each of the MOMENTS of the order, in each block of steps.
    - histogram: of the order.
    - series: each component of the polarization at each step, and then the order if it is
      nematic. Only if the study needs series.
    - observed: the sums of each observable and then of each species' order, in each batch. Only
      if there are any.
    """
    if protocol.follows_time:  # whose runs sum nothing
        return {}
    model = point.model
    stages = protocol.stage_count
    blocks = min(BLOCKS, point.t_sample)
    shapes = {"sums": (stages, len(MOMENTS), blocks), "histogram": (stages, BINS)}
    if protocol.needs_series:
        components = model.dim
        if model.order_parameter == "nematic":
            components += 1
        shapes["series"] = (stages, components, point.t_sample)
    quantities = len(protocol.observables)
    if model.species:
        quantities += len(model.resolved_species)
    if quantities:
        shapes["observed"] = (stages, quantities, BATCHES)
    return shapes
