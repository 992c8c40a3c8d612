"""From a study's tables to peaks, wells, loops, binodals and exponents."""

from hovm.analysis.transitions._binodals import binodals, coexisting
from hovm.analysis.transitions._exponents import EXPONENTS, critical_exponents
from hovm.analysis.transitions._free_energy import free_energy
from hovm.analysis.transitions._loop import (
    AREA_THAT_MATTERS,
    find_loop,
    hysteresis_loop,
    may_hide_a_loop,
)
from hovm.analysis.transitions._peaks import (
    DIP_THAT_MATTERS,
    INTERPOLATION_ERROR,
    ORDERED_BINDER,
    curve_peaks,
    disordered_binder,
    extent,
    find_dip,
    interval_of,
    jump_in,
    peaks,
)
from hovm.analysis.transitions._scaling import (
    finite_size_scaling,
    has_several_sizes,
    phase_diagram,
    phase_planes,
)
from hovm.analysis.transitions._wells import clearest_rise, wells
