"""What to run: the studies, their cost, and their results."""

from hovm.studies._autocorr import autocorr
from hovm.studies._cost import Estimate
from hovm.studies._estimate import estimate, estimate_together
from hovm.studies._evolve import evolve
from hovm.studies._hysteresis import hysteresis
from hovm.studies._kind import KINDS, StudyKind
from hovm.studies._locate import locate
from hovm.studies._merge import merge
from hovm.studies._plan import points_of
from hovm.studies._publishing import load
from hovm.studies._result import Result, failed_tests_of, kind_of
from hovm.studies._search import Outcome
from hovm.studies._steady import steady
from hovm.studies._sweep import sweep
