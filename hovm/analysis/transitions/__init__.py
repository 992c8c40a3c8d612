"""From a study's tables to peaks, wells, loops, binodals and exponents."""

from hovm.analysis.stats import interval_of
from hovm.analysis.transitions._binder import (
    DIP_THAT_MATTERS,
    ORDERED_BINDER,
    disordered_binder,
    find_dip,
)
from hovm.analysis.transitions._binodals import binodals, coexisting
from hovm.analysis.transitions._exponents import EXPONENTS, critical_exponents
from hovm.analysis.transitions._free_energy import free_energy
from hovm.analysis.transitions._loop import (
    AREA_THAT_MATTERS,
    find_loop,
    hysteresis_loop,
    may_hide_a_loop,
)
from hovm.analysis.transitions._peak_fit import INTERPOLATION_ERROR, Peak, PeakFlag, peak_extent
from hovm.analysis.transitions._peaks import (
    CurvePeaks,
    jump_in,
    peak_columns,
    peaks,
    peaks_of_curve,
)
from hovm.analysis.transitions._phase_diagram import phase_diagram, phase_planes
from hovm.analysis.transitions._rise import clearest_rise
from hovm.analysis.transitions._scaling import (
    finite_size_scaling,
    has_several_sizes,
)
from hovm.analysis.transitions._wells import wells
