"""Result tables: their columns, and how they split into curves."""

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
from hovm.analysis.tables._tables import (
    GEOMETRY,
    SIZE,
    TableOrResult,
    abscissa,
    cannot_scale,
    columns_moving_with,
    curves,
    describe,
    format_value,
    is_an_order,
    observed_names,
    point_names,
    require_columns,
    shared_parameters,
    side,
    split,
    table_of,
    varying_parameters,
    with_aliases,
    with_constants,
)
