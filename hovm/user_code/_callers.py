"""Finds the user's line, for a warning that arises deep within hovm."""

import inspect

from hovm.user_code._libraries import is_of_hovm


def stacklevel_of_user() -> int:
    """The `stacklevel` with which the caller's warning names the line that called into hovm.

    That is the line outside hovm's outermost frame, since libraries' frames may lie between.
    """
    level = 0
    outermost_of_hovm = 0
    frame = inspect.currentframe()
    while frame:
        if is_of_hovm(frame.f_code.co_filename):
            outermost_of_hovm = level
        frame = frame.f_back
        level += 1
    return outermost_of_hovm + 1
