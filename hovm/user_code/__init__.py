"""A user's function: loaded, fingerprinted and sent to workers. It knows nothing of flocks."""

from hovm.user_code._callers import stacklevel_of_user
from hovm.user_code._fingerprint import (
    Fingerprint,
    changed_parts,
    parts_of,
    with_state,
)
from hovm.user_code._function import UserFunction, fingerprint_of, received
from hovm.user_code._libraries import home_of, is_library
from hovm.user_code._loading import load
from hovm.user_code._numba_wrappers import NumbaWrapping, numba_wrapping
from hovm.user_code._reading import Namespace, nested_codes, reads_of
from hovm.user_code._released import released_parts
from hovm.user_code._sending import pickled_by_value
from hovm.user_code._source import remember_source
