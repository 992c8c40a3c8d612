"""What to run, where it runs, and where it is stored."""

from hovm.studies._estimate import Estimate, estimate
from hovm.studies._locate import locate
from hovm.studies._result import Result, load
from hovm.studies._studies import autocorr, hysteresis, sweep

__all__ = ["Estimate", "Result", "autocorr", "estimate", "hysteresis", "load", "locate", "sweep"]
