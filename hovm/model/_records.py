"""A Model as files store it, and as the columns of a table."""

from hovm.model._model import FIELDS, MODEL, Model
from hovm.model._resolving import resolve
from hovm.model._starts import with_start
from hovm.model._values import Keywords

# The fields of the first release are stored and hashed even at their defaults.
_ALWAYS_STORED = frozenset({
    "n", "lx", "ly", "alpha", "eta", "speed", "radius", "rule", "triads", "move", "triad_weight",
    "start", "noise", "nearest", "precision", "reduction",
})  # fmt: skip
_FIRST_COLUMNS = ("n", "lx", "ly", "lz", "density")


def as_stored(model: Model) -> Keywords:
    """The fields to store and hash. A later parameter at its default leaves no trace."""
    defaults = model.defaults
    return {
        name: value
        for name, value in vars(model).items()
        if name in _ALWAYS_STORED or value != defaults[name]
    }


def stored_model(stored: Keywords) -> Model:
    """The model that `as_stored` gave, checked again."""
    for name in stored:
        if name not in MODEL:
            raise ValueError(f"its parameter {name} is from a newer hovm: upgrade hovm")
    model = resolve(**(stored | {"start": None}))
    return with_start(model, stored.get("start", model.start))


def as_columns(model: Model) -> Keywords:
    """The model as table columns, which are valid keywords too."""
    columns: Keywords = dict.fromkeys(_FIRST_COLUMNS)
    columns["density"] = model.density
    for name, value in vars(model).items():
        if value is None:
            value = FIELDS[name].absent
        columns[name] = value
    return columns


DEFAULT_COLUMNS = as_columns(resolve())
COLUMNS = tuple(DEFAULT_COLUMNS)
# The one list of what tells the points of any table apart, in the order that rows are sorted by.
POINT = (*(name for name in COLUMNS if name != "eta"), "t_eq", "t_sample", "direction", "eta")
