"""Pure functions from arrays and tables to numbers with errors."""

import lazy_loader as _lazy_loader

# The names in __init__.pyi load on first use. The subpackages are for the rest of hovm.
__getattr__ = _lazy_loader.attach_stub(__name__, __file__)[0]
__all__ = [
    "AutocorrelationTime",
    "Coexistence",
    "NumberFluctuations",
    "VelocityCorrelation",
    "autocorrelation",
    "autocorrelation_time",
    "binodals",
    "cluster_sizes",
    "coexistence",
    "compare_starts",
    "critical_exponents",
    "decorrelation",
    "equilibration",
    "finite_size_scaling",
    "free_energy",
    "hysteresis_loop",
    "local_distribution",
    "mean_squared_displacement",
    "nematic_order",
    "number_fluctuations",
    "observables",
    "pair_correlation",
    "peaks",
    "phase_diagram",
    "profile",
    "structure_factor",
    "velocity_correlation",
    "wells",
]


def __dir__() -> list[str]:
    return __all__
