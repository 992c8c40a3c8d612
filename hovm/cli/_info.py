"""The info command."""

from hovm import __version__, _machine


def info() -> None:
    chosen, others = _machine.instruction_set(), ", ".join(_machine.core.INSTRUCTION_SETS)
    print(f"hovm {__version__}")
    print(f"instruction set: {chosen} (HOVM_SIMD may be {others})")
    print(
        "OpenMP:", "yes" if _machine.core.OPENMP else "no (one run uses one core; sweeps use all)"
    )
    print(f"threads: {_machine.usable_cores()}")
