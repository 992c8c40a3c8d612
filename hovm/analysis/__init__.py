"""Pure functions from arrays and tables to numbers with errors."""

from hovm.analysis._autocorrelation import (
    AutocorrelationTime,
    autocorrelation,
    autocorrelation_time,
    decorrelation,
)
from hovm.analysis._equilibration import compare_starts, equilibration
from hovm.analysis._free_energy import free_energy, wells
from hovm.analysis._loop import hysteresis_loop
from hovm.analysis._observables import observables
from hovm.analysis._peaks import peaks
from hovm.analysis._scaling import finite_size_scaling, phase_diagram
from hovm.analysis._spatial import (
    NumberFluctuations,
    VelocityCorrelation,
    cluster_sizes,
    nematic_order,
    number_fluctuations,
    profile,
    velocity_correlation,
)

__all__ = [
    "AutocorrelationTime",
    "NumberFluctuations",
    "VelocityCorrelation",
    "autocorrelation",
    "autocorrelation_time",
    "cluster_sizes",
    "compare_starts",
    "decorrelation",
    "equilibration",
    "finite_size_scaling",
    "free_energy",
    "hysteresis_loop",
    "nematic_order",
    "number_fluctuations",
    "observables",
    "peaks",
    "phase_diagram",
    "profile",
    "velocity_correlation",
    "wells",
]
