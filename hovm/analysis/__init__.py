"""Pure functions from arrays and tables to numbers with errors."""

from hovm.analysis._autocorrelation import (
    AutocorrelationTime,
    autocorrelation,
    autocorrelation_time,
    decorrelation,
)
from hovm.analysis._equilibration import compare_starts, equilibration
from hovm.analysis._exponents import critical_exponents
from hovm.analysis._fluctuations import NumberFluctuations, number_fluctuations
from hovm.analysis._free_energy import free_energy
from hovm.analysis._loop import hysteresis_loop
from hovm.analysis._motion import mean_squared_displacement
from hovm.analysis._observables import observables
from hovm.analysis._peaks import peaks
from hovm.analysis._profile import profile
from hovm.analysis._scaling import finite_size_scaling, phase_diagram
from hovm.analysis._spatial import (
    VelocityCorrelation,
    cluster_sizes,
    nematic_order,
    velocity_correlation,
)
from hovm.analysis._wells import wells

# isort: split
# For the rest of hovm, and not for users:
from hovm.analysis._autocorrelation import (
    RUNS_FOR_SCATTER,
    covariance_sums,
    pooled_correlation,
    pooled_time,
    stored_lags,
)
from hovm.analysis._compound import as_axis, natural, ranks
from hovm.analysis._equilibration import EIGHTHS, diagnose, eighths
from hovm.analysis._exponents import EXPONENTS
from hovm.analysis._frames import Configuration, as_frame
from hovm.analysis._intervals import mean_interval, runs_needed, student_reach
from hovm.analysis._observables import BLOCKS, pool
from hovm.analysis._peaks import (
    INTERPOLATION_ERROR,
    curve_peaks,
    disordered_binder,
    extent,
    interval_of,
    jump_in,
)
from hovm.analysis._scaling import has_several_sizes, phase_planes
from hovm.analysis._spatial import BUILT_IN_OBSERVABLES
from hovm.analysis._steadiness import (
    DIFFER,
    Verdict,
    judge,
    judge_fluctuations,
    judge_observable,
    mean_and_error,
    meeting_time,
)
from hovm.analysis._tables import (
    SIZE,
    Table,
    abscissa,
    curves,
    describe,
    fixed,
    format_value,
    is_an_order,
    moving_with,
    observed_names,
    require_columns,
    side,
    split,
    table_of,
    varying,
)
from hovm.analysis._wells import clearest_rise

__all__ = [
    "AutocorrelationTime",
    "NumberFluctuations",
    "VelocityCorrelation",
    "autocorrelation",
    "autocorrelation_time",
    "cluster_sizes",
    "compare_starts",
    "critical_exponents",
    "decorrelation",
    "equilibration",
    "finite_size_scaling",
    "free_energy",
    "hysteresis_loop",
    "mean_squared_displacement",
    "nematic_order",
    "number_fluctuations",
    "observables",
    "peaks",
    "phase_diagram",
    "profile",
    "velocity_correlation",
    "wells",
]


def __dir__() -> list[str]:
    return __all__
