"""The parameters: declared once, checked, spelled and combined. It imports nothing heavy."""

from hovm.model._behaviour import (
    CONSTANT,
    changed_code,
    constants_in,
    over_constants,
    parts_of_code,
    refuse_changed_code,
)
from hovm.model._keywords import SimulationKeywords, spell_out, takes_model
from hovm.model._model import (
    COLUMNS,
    DEFAULT_COLUMNS,
    MODEL,
    POINT,
    RULES,
    SIDES,
    Model,
    adjust,
    as_columns,
    as_keywords,
    as_stored,
    resolve,
    stored_model,
    with_nearest_decimals,
)
from hovm.model._settings import COMMON_SETTINGS, PARAMETERS, SETTINGS, TIMED_SETTINGS, TIMES, check
from hovm.model._species import MOST_SPECIES, without_effect
from hovm.model._values import MAX_POINTS, NUMBER, Parameter, sides_in
