"""The observables that a study knows by name. It imports nothing heavy."""

from hovm.analysis.built_in._built_in import (
    BUILT_IN_OBSERVABLES,
    OBSERVABLE_GROUPS,
    OF_TWO_PHASES,
    RESERVED_OBSERVABLES,
)
from hovm.analysis.built_in._estimators import BUILT_IN_BOUNDS, SUPERSEDED, revision_of
