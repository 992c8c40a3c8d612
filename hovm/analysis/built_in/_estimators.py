"""What is known of each built-in observable: its bounds, and how its estimator has changed."""

import math

_SHARE = (0, 1)
_POSITIVE = (0, math.inf)
BUILT_IN_BOUNDS: dict[str, tuple[float, float]] = {
    "polar": _SHARE,
    "nematic": _SHARE,
    "neighbours": _POSITIVE,
    "largest_cluster": _SHARE,
    "two_phases": _SHARE,
    "one_phase": _SHARE,
    "gas_density": _POSITIVE,
    "liquid_density": _POSITIVE,
    "liquid_share": _SHARE,
    "bands": _POSITIVE,
    "profile": _POSITIVE,
    "order_profile": (-1, 1),
    "nematic_profile": (-1, 1),
    "structure_factor": _POSITIVE,
    "velocity_spectrum": _POSITIVE,
    "pair_correlation": _POSITIVE,
    "number_fluctuations": _POSITIVE,
    "cluster_sizes": _SHARE,
    "local_density": _SHARE,
    "local_order": _SHARE,
}

_INVENTS_A_BAND = "shifted each frame to its own noise, which invents a band"
_MISSES_PHASES = "missed faint and slanted bands"
# The fault of each superseded estimator, oldest first. Whoever changes one adds an entry.
SUPERSEDED: dict[str, tuple[str, ...]] = {
    "profile": (_INVENTS_A_BAND,),
    "order_profile": (_INVENTS_A_BAND,),
    "two_phases": (_MISSES_PHASES,),
    "gas_density": (_MISSES_PHASES,),
    "liquid_density": (_MISSES_PHASES,),
    "liquid_share": (_MISSES_PHASES,),
    "bands": (_MISSES_PHASES,),
}


def revision_of(built_in: str) -> int:
    """How often this observable's estimator has been replaced."""
    return len(SUPERSEDED.get(built_in, ()))
