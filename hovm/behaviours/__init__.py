"""Models of your own, and the published ones that ship. Each of those also runs by its name."""

from hovm.behaviours._binding import (
    behaviour_to_continue,
    how_to_name,
    resolved_behaviour,
    warn_of_faults,
    with_behaviour,
)
from hovm.behaviours._declaring import Behaviour, behaviour
from hovm.behaviours._no_effect import warn_of_no_effect
from hovm.behaviours._plain import BehaviourError
from hovm.behaviours._protocols import Constants, Me, Neighbour
from hovm.behaviours._published import (
    arena,
    cohesion,
    disks,
    inertia,
    informed,
    obstacles,
    zones,
)
from hovm.behaviours._registry import fingerprints_in, pack_behaviours, unpack_behaviours
from hovm.behaviours._runner import BehaviourRunner
from hovm.behaviours._speeds import speeds_of
from hovm.behaviours._stopping import wait_for_runs

__all__ = ["arena", "cohesion", "disks", "inertia", "informed", "obstacles", "zones"]


def __dir__() -> list[str]:
    return __all__
