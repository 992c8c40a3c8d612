"""The kinetic theory of a well-mixed flock, whose particles meet new neighbours at every step.

It has no free parameter, and its eta is the simulation's. The fields come from the core, so one
method serves every rule.
"""

from hovm.kinetic._boundaries import boundaries
from hovm.kinetic._order import order
from hovm.kinetic._threshold import threshold

# isort: split
# For the rest of hovm, and not for users:
from hovm.kinetic._crossing import Search
from hovm.kinetic._gain import SAMPLES
from hovm.kinetic._order import MAX_STEPS, Status
from hovm.kinetic._points import POPULATION, points_of
from hovm.kinetic._threshold import Disorder

__all__ = ["boundaries", "order", "threshold"]
