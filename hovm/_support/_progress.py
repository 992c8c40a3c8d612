"""The progress bar that every long computation shows on standard error."""

import sys
from typing import Any

_PATIENCE_SECONDS = 2


def _someone_watches() -> bool:
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


def progress_bar(total: float, show: bool | None, description: str = "") -> Any:
    """With `show=None` it appears only in a terminal or a notebook, and only after a while."""
    from tqdm import tqdm  # here, to keep --help quick

    watched = _someone_watches()
    delay = 0
    if show is None:
        show = watched
        delay = _PATIENCE_SECONDS
    return tqdm(
        total=total,
        desc=description,
        disable=not show or total == 0,
        delay=delay,
        bar_format="{percentage:3.0f}%|{bar}| {desc} [{elapsed} gone, {remaining} left]",
        mininterval=0.2 if watched else 10,  # spare a cluster's log file
        maxinterval=60,
        miniters=1,
        smoothing=0,
    )
