"""Result tables: their columns, and how they split into curves."""

from hovm.analysis.tables._boxes import GEOMETRY, SIZE, side, why_no_scaling_length
from hovm.analysis.tables._column_names import (
    OBSERVED,
    column_of,
    is_refused_name,
    names_for_hovm,
    names_for_users,
    table_for_hovm,
    table_for_users,
)
from hovm.analysis.tables._compound import as_axis, natural_sort_key, sort_ranks
from hovm.analysis.tables._curves import curves, point_names, split, with_constants
from hovm.analysis.tables._in_time import RAMP, is_of_evolve, ramped_parameters
from hovm.analysis.tables._parameters import (
    abscissa,
    columns_moving_with,
    describe,
    format_value,
    shared_parameters,
    varying_parameters,
)
from hovm.analysis.tables._tables import (
    Row,
    TableOrResult,
    is_an_order,
    observed_names,
    require_columns,
    table_of,
    with_aliases,
)
