"""The progress bar that every long computation shows on standard error."""

import sys

from tqdm import tqdm


def progress_bar(total: float, show: bool, description: str = "") -> tqdm:
    return tqdm(
        total=total,
        desc=description,
        disable=not show,
        bar_format="{percentage:3.0f}%|{bar}| {desc} [{elapsed} gone, {remaining} left]",
        mininterval=0.2 if show and sys.stderr.isatty() else 10,  # spare a cluster's log file
        maxinterval=60,
        miniters=1,
        smoothing=0,
    )
