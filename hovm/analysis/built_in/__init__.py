"""The observables that a study knows by name. It imports nothing heavy."""

from hovm.analysis.built_in._observables import (
    BUILT_IN_BOUNDS,
    BUILT_IN_OBSERVABLES,
    OBSERVABLE_GROUPS,
    OF_TWO_FRAMES,
    OF_TWO_PHASES,
    RESERVED_OBSERVABLES,
    SUPERSEDED,
    revision_of,
)
