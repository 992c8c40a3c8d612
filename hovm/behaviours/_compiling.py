"""Compiles a behaviour with Numba, once per process."""

import threading
from typing import Any

from hovm._support import import_extra
from hovm.behaviours._call import Names
from hovm.behaviours._complaints import place_and_complaint
from hovm.behaviours._declaring import FrozenBehaviour
from hovm.behaviours._freezing import Copier
from hovm.behaviours._limits import Stops, stops_of
from hovm.behaviours._plain import BehaviourError

_compiled: dict[tuple[str, Names], Any] = {}
_lock = threading.Lock()


def _compile(frozen: FrozenBehaviour, stops: Stops, keep_lists: bool = False) -> Any:
    """The C function that the core calls for each block of particles, one particle to a lane.

    It returns the first lane in which the behaviour failed, or -1.
    """
    numba = import_extra("numba", "numba")
    from hovm.behaviours._helpers import Helpers
    from hovm.behaviours._pipeline import compiler_for, stop_detector
    from hovm.behaviours._views import begin_lane, end_lane, views_for

    helpers = Helpers(compiler_for(stops, keep_lists))
    copier = Copier(helpers.finish)
    function = copier.copy(frozen.name, frozen.function)
    views = views_for(frozen.names)
    # The user's `except` must not hide a limit, at which Python would have raised nothing.
    may_catch = any(code.co_exceptiontable for code in copier.codes)
    has_stopped = stop_detector(stops)

    def entry(address: Any) -> int:
        me, neighbours, p, lanes = views(address)
        for lane in range(lanes):
            begin_lane(me, lane)
            try:
                returned = function(me, neighbours, p)
            except Exception:
                return lane
            if returned is not None or (may_catch and has_stopped()):
                return lane
            end_lane(me, lane)
        return -1

    try:
        helpers.fix_signatures()
        return numba.cfunc("int32(voidptr)")(entry)
    except Exception as error:  # Numba raises many kinds, not all of them its own
        if not keep_lists and any("array" in code.co_names for code in copier.codes):
            # Only as a second try, since np.array of nested comprehensions needs Numba's way.
            return _compile(frozen, stops, keep_lists=True)
        complaint = place_and_complaint(error, copier.codes)
        message = f"the behaviour {frozen.name} cannot be compiled, in {complaint}"
        raise BehaviourError(message) from None


def compiled_address(frozen: FrozenBehaviour) -> int:
    """The address of the compiled behaviour. The first call compiles it."""
    key = frozen.identity, frozen.names
    with _lock:
        if key not in _compiled:
            _compiled[key] = _compile(frozen, stops_of(frozen))
    stops_of(frozen).forget()
    return _compiled[key].address
