"""Intervals, means over runs, and the rule that decides whether an effect is shown."""

from hovm.analysis.stats._intervals import intervals, runs_needed
from hovm.analysis.stats._jackknife import jackknife
from hovm.analysis.stats._means import (
    SHARE_BOUNDS,
    UNBOUNDED,
    Bounds,
    Means,
    means_of_one_run,
    means_over_runs,
)
from hovm.analysis.stats._over_runs import difference_of_means, order_over_runs
from hovm.analysis.stats._passages import COARSE_NOTE, Passages, passage_statistics, unchecked_share
from hovm.analysis.stats._redrawing import central_interval, interval_of, redraw
from hovm.analysis.stats._sampling import student_half_width
from hovm.analysis.stats._significance import SIGMAS, Finding, anywhere, decide, welch
from hovm.analysis.stats._two_groups import (
    SCATTERS_THAT_MATTER,
    Mean,
    compare_means,
    freedom_of,
    gap_that_matters,
)
