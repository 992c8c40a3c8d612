"""The higher-order Vicsek model: flocking with pairwise and three-body alignment.

The model is that of Masoumi, Kargaran and Jafari, arXiv:2608.10844.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from hovm._locate_core import borrow_installed_core as _borrow_installed_core
from hovm._version import __version__

if TYPE_CHECKING:
    from hovm import analysis, meanfield, paper, plot
    from hovm.exchange import TrajectoryWriter, read_state, read_trajectory
    from hovm.frame import Frame
    from hovm.simulation import Simulation
    from hovm.studies import Result, autocorr, estimate, hysteresis, load, locate, steady, sweep

__all__ = [
    "Frame",
    "Result",
    "Simulation",
    "TrajectoryWriter",
    "__version__",
    "analysis",
    "autocorr",
    "estimate",
    "hysteresis",
    "load",
    "locate",
    "meanfield",
    "paper",
    "plot",
    "read_state",
    "read_trajectory",
    "steady",
    "sweep",
]

_borrow_installed_core(__path__)

# Names load on first use, so that `--help` and workers import only what they need.
_HOMES = {
    "simulation": ("Simulation",),
    "frame": ("Frame",),
    "exchange": ("TrajectoryWriter", "read_state", "read_trajectory"),
    "studies": (
        "Result",
        "autocorr",
        "estimate",
        "hysteresis",
        "load",
        "locate",
        "steady",
        "sweep",
    ),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(_import_module(f"hovm.{module}"), name)
    if name in __all__:
        return _import_module(f"hovm.{name}")
    raise AttributeError(f"module 'hovm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
