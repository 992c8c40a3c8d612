"""What is stored of a run: its row when finished, and its sums while paused."""

import pyarrow as pa

from hovm.analysis import BLOCKS
from hovm.model import DEFAULT_COLUMNS
from hovm.storage._identity import Point, Protocol

BINS = 200
MOMENTS = ("order", "order2", "order4")
SERIES_COLUMNS = ("px", "py")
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
    return pa.schema(fields | {"hovm_version": pa.string()})


def tally_shapes(protocol: Protocol, point: Point) -> dict[str, tuple[int, ...]]:
    stages = protocol.stage_count
    shapes = {"sums": (stages, 3, min(BLOCKS, point.t_sample)), "histogram": (stages, BINS)}
    return shapes | ({"series": (stages, 2, point.t_sample)} if protocol.needs_series else {})
