"""Tables in, matplotlib axes out. Each function draws on `ax`, or on a new figure."""

from hovm.plot._animation import animate
from hovm.plot._meanfield import meanfield_branches, meanfield_diagram
from hovm.plot._snapshot import snapshot
from hovm.plot._spatial import (
    cluster_sizes,
    nematic_order,
    number_fluctuations,
    profile,
    velocity_correlation,
)
from hovm.plot._style import save
from hovm.plot._sweeps import (
    curves,
    distribution,
    free_energy,
    hysteresis,
    phase_diagram,
    size_scaling,
    transition,
)
from hovm.plot._times import correlation, tau, tau_max

__all__ = [
    "animate",
    "cluster_sizes",
    "correlation",
    "curves",
    "distribution",
    "free_energy",
    "hysteresis",
    "meanfield_branches",
    "meanfield_diagram",
    "nematic_order",
    "number_fluctuations",
    "phase_diagram",
    "profile",
    "save",
    "size_scaling",
    "snapshot",
    "tau",
    "tau_max",
    "transition",
    "velocity_correlation",
]
