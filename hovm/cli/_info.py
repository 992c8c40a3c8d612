"""The info command."""

from hovm import __version__
from hovm._core import INSTRUCTION_SETS
from hovm._native import OPENMP, instruction_set
from hovm._support import usable_cores


def info() -> None:
    chosen = instruction_set(INSTRUCTION_SETS)
    available = ", ".join(INSTRUCTION_SETS)
    print(f"hovm {__version__}")
    print(f"instruction set: {chosen} (HOVM_SIMD may be {available})")
    print("OpenMP:", "yes" if OPENMP else "no (one run uses one core; sweeps use all)")
    print(f"threads: {usable_cores()}")
