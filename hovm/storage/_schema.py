"""What is stored of a run: its row when finished, and its sums while paused."""

import pyarrow as pa

from hovm.analysis.series import BLOCKS
from hovm.analysis.tables import OBSERVED
from hovm.model import DEFAULT_COLUMNS
from hovm.storage._identity import Point, Protocol

BINS = 200
MOMENTS = ("order", "order2", "order4")
BATCHES = 8  # of an observable's measurements in one run, for that run's own error
SERIES_COLUMNS = ("px", "py", "pz", "order_series")
SPECIES_COLUMNS = ("species_order", "species_order_err")
CURVES = "observed_curves"
_CURVE = dict.fromkeys(("name", "axis"), pa.string())
_CURVE |= dict.fromkeys(("abscissa", "value", "value_err"), pa.list_(pa.float64()))
CURVES_TYPE = pa.list_(pa.struct(_CURVE))
CHECKS = "observed_checks"
_CHECK = {
    "name": pa.string(),
    "revision": pa.int64(),
    "samples": pa.int64(),
    "yes_or_no": pa.bool_(),
    "is_count": pa.bool_(),
    "ess": pa.float64(),
    "drift": pa.list_(pa.float64()),
}
CHECKS_TYPE = pa.list_(pa.struct(_CHECK))
EMPTY_IF_UNUSED = (*SERIES_COLUMNS[2:], *SPECIES_COLUMNS)
_ARROW_TYPES = {int: pa.int64(), float: pa.float64(), str: pa.string(), bool: pa.bool_()}


def run_schema(protocol: Protocol) -> pa.Schema:
    floats = pa.list_(pa.float64())
    fields = {name: _ARROW_TYPES[type(value)] for name, value in DEFAULT_COLUMNS.items()}
    if protocol.ladder:
        fields["direction"] = pa.string()
    fields |= dict.fromkeys(("t_eq", "t_sample", "realization", "seed"), pa.int64())
    fields |= {"point": pa.string()} | dict.fromkeys(MOMENTS, pa.float64())
    fields |= {"histogram": pa.list_(pa.int32())} | {f"block_{name}": floats for name in MOMENTS}
    if protocol.needs_series:
        fields["covariance_sums"] = floats
    if protocol.keep_series:
        fields |= dict.fromkeys(SERIES_COLUMNS, floats)
    fields |= dict.fromkeys(SPECIES_COLUMNS, floats)
    for name in protocol.observables:
        fields |= dict.fromkeys((OBSERVED + name, f"{OBSERVED}{name}_err"), pa.float64())
    fields |= {CURVES: CURVES_TYPE, CHECKS: CHECKS_TYPE, "hovm_version": pa.string()}
    return pa.schema(fields)


def tally_shapes(protocol: Protocol, point: Point) -> dict[str, tuple[int, ...]]:
    stages = protocol.stage_count
    shapes = {"sums": (stages, 3, min(BLOCKS, point.t_sample)), "histogram": (stages, BINS)}
    model = point.model
    if protocol.needs_series:  # P, and then the order where that is not P's length
        rows = model.dim + (1 if model.order_parameter == "nematic" else 0)
        shapes["series"] = (stages, rows, point.t_sample)
    if observed := len(protocol.observables) + (len(model.kinds) if model.species else 0):
        shapes["observed"] = (stages, observed, BATCHES)
    return shapes
