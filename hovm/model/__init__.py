"""The parameters: declared once, checked, spelled and combined. It imports nothing heavy."""

from hovm.model._behaviour import (
    CONSTANT,
    changed_code,
    constants_in,
    merge_constants,
    parts_of_code,
    refuse_changed_code,
)
from hovm.model._keywords import SimulationKeywords, spell_out, takes_model
from hovm.model._model import MODEL, RULES, SIDES, Model
from hovm.model._ranges import MAX_POINTS, NUMBER, expand_inner_ranges
from hovm.model._records import COLUMNS, DEFAULT_COLUMNS, POINT, as_columns, as_stored, stored_model
from hovm.model._resolving import adjust, as_keywords, resolve, with_nearest_decimals
from hovm.model._settings import COMMON_SETTINGS, PARAMETERS, SETTINGS, TIMED_SETTINGS, TIMES, check
from hovm.model._species import MOST_SPECIES, without_effect
from hovm.model._starts import PLAIN_STARTS, pair_among, starts_in_columns, with_start
from hovm.model._values import Keywords, Parameter, as_list, sides_in
