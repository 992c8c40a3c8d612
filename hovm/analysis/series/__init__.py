"""From series in time to moments, correlation times, and checks of equilibration."""

from hovm.analysis.series._autocorrelation import (
    RUNS_FOR_SCATTER,
    AutocorrelationTime,
    autocorrelation,
    autocorrelation_time,
    covariance_sums,
    pooled_correlation,
    pooled_tau,
    stored_lags,
)
from hovm.analysis.series._decorrelation import decorrelation
from hovm.analysis.series._equilibration import (
    EIGHTHS,
    MIN_EFFECTIVE_SAMPLES,
    NEGLIGIBLE_ORDER,
    diagnose_equilibration,
    eighths,
    equilibration,
)
from hovm.analysis.series._observables import BLOCKS, observables, pool_moments
from hovm.analysis.series._starts import (
    ORDER_THAT_MATTERS,
    ROUNDING,
    compare_curves,
    compare_starts,
)
from hovm.analysis.series._steadiness import (
    AGREEMENT_NOT_SHOWN,
    MAY_DRIFT,
    NO_VALUE,
    NOT_FINITE,
    STARTS_DIFFER,
    Verdict,
    judge_curve,
    judge_fluctuations,
    judge_observable,
    judge_order,
    mean_and_error,
    meeting_time,
)
from hovm.analysis.stats import jackknife
