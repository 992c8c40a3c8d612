"""Tables in, matplotlib axes out. Each function draws on `ax`, or on a new figure."""

from hovm.plot._animation import animate
from hovm.plot._evolution import evolution, survival
from hovm.plot._kinetic import kinetic_diagram, kinetic_order
from hovm.plot._live import watch
from hovm.plot._meanfield import meanfield_branches, meanfield_diagram
from hovm.plot._phases import (
    binodals,
    coexistence,
    local_distribution,
    observed,
    pair_correlation,
    structure_factor,
)
from hovm.plot._scaling import collapse, size_scaling
from hovm.plot._snapshot import snapshot
from hovm.plot._spatial import (
    cluster_sizes,
    mean_squared_displacement,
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
    transition,
)
from hovm.plot._times import approach, correlation, series, tau, tau_max

# isort: split
# For the rest of hovm, and not for users:
from hovm.plot._evolution import PANEL_SIZE
from hovm.plot._kinds.evolve import evolution_figure, time_axis
from hovm.plot._kinds.steady import steady_figure
from hovm.plot._kinds.sweep import transition_figure
from hovm.plot._legends import add_legend
from hovm.plot._results import main_figure
from hovm.plot._snapshot import snapshot_size
from hovm.plot._style import (
    GUIDE,
    bars,
    caption,
    finish,
    hollow,
    label,
    point_label,
    points,
    restyled,
    room_for_bars,
    style,
)

__all__ = [
    "animate",
    "approach",
    "binodals",
    "cluster_sizes",
    "coexistence",
    "collapse",
    "correlation",
    "curves",
    "distribution",
    "evolution",
    "free_energy",
    "hysteresis",
    "kinetic_diagram",
    "kinetic_order",
    "local_distribution",
    "mean_squared_displacement",
    "meanfield_branches",
    "meanfield_diagram",
    "nematic_order",
    "number_fluctuations",
    "observed",
    "pair_correlation",
    "phase_diagram",
    "profile",
    "save",
    "series",
    "size_scaling",
    "snapshot",
    "structure_factor",
    "survival",
    "tau",
    "tau_max",
    "transition",
    "velocity_correlation",
    "watch",
]


def __dir__() -> list[str]:
    return __all__
