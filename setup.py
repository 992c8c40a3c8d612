"""Builds the compiled core. Everything else is declared in pyproject.toml."""

import copy
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

NATIVE = Path("hovm/_native")
CORES = min(os.cpu_count() or 1, 8)
# Contracting a * b + c would make the bits depend on the instruction set.
FLAGS = ["-O3", "-fno-wrapv", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
FLAGS += ["-falign-loops=32", "-fvisibility=hidden"]
if "-g" not in os.environ.get("CFLAGS", "").split():
    FLAGS.append("-g0")  # without debugging symbols, the build is much quicker
DIRECTIVES = {
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
    "optimize.unpack_method_calls": False,  # less C to compile
}

# The kernels of each precision become a module per instruction set. The slowest to build go first.
SOURCES = {
    "double": ["sort/*.c", "neighbours/*.c", "field/*.c", "advance/*.c"],
    "fixed": ["fixed/*.c"],
    "mixed": ["field/moments.c"],
}
AVX512 = "-DAVX512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl -mavx512bw"
FLOAT_SETS = {"baseline": "", "avx2": "-DAVX2 -mavx2 -mfma", "avx512": AVX512}
INTEGER_SETS = FLOAT_SETS | {"avx512vnni": f"{AVX512} -DVNNI -mavx512vnni", "neon": "-DNEON"}

# Small programs that show what the compiler can do.
OPENMP = "#include <omp.h>\nint main(void) { return omp_get_max_threads() < 1; }\n"
VECTORS = """#include "width.h"
typedef float floats __attribute__((vector_size(VECTOR_BYTES)));
typedef int ints __attribute__((vector_size(VECTOR_BYTES)));
int main(void) { floats x = {0}; return __builtin_convertvector(x, ints)[0]; }
"""
TOO_OLD = (
    "hovm needs GCC 9 or later, or Clang, and the C compiler {} is missing or lacks their vector "
    "extensions. Install a newer one, or load its module on a cluster, and name it in CC: for "
    "example `CC=gcc-12 pip install .`"
)


def kernel_modules() -> Iterator[Extension]:
    """The C inner loops, for each precision and instruction set."""
    for precision, patterns in SOURCES.items():
        sources: list[str] = []
        for pattern in patterns:
            sources += map(str, NATIVE.glob(pattern))
        instruction_sets = INTEGER_SETS if precision == "fixed" else FLOAT_SETS
        for name, flags in instruction_sets.items():
            yield Extension(
                f"hovm._native.{precision}_{name}",
                [*sorted(sources), str(NATIVE / "kernels.c")],
                define_macros=[
                    (precision.upper(), None),
                    ("MODULE_INIT", f"PyInit_{precision}_{name}"),
                ],
                extra_compile_args=flags.split(),
            )


def cython_modules() -> list[Extension]:
    """The engine and its stages, translated to C."""
    paths = [Path("hovm/_core.pyx"), *sorted(NATIVE.glob("*.pyx"))]
    modules = [Extension(".".join(path.with_suffix("").parts), [str(path)]) for path in paths]
    modules = cythonize(modules, build_dir="build", compiler_directives=DIRECTIVES, nthreads=CORES)
    for header in Path("build/hovm").rglob("*.h"):
        header.unlink()  # Cython's copies, which `#pragma once` would take for other headers
    return modules


class BuildInParallel(build_ext):
    def accepts(self, source: str, compile_flags: list[str], link_flags: list[str]) -> bool:
        """Whether a C program compiles and links with these flags."""
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text(source)
            try:
                objects = self.compiler.compile(
                    [str(probe)], folder, include_dirs=[str(NATIVE)], extra_postargs=compile_flags
                )
                # As a module is linked, since only that takes the user's LDFLAGS.
                self.compiler.link_shared_object(
                    objects, "probe", folder, extra_postargs=link_flags
                )
            except (CompileError, LinkError):
                return False
        return True

    def openmp_flags(self) -> tuple[list[str], list[str]]:
        """The flags to compile and to link with OpenMP: GCC's, Apple Clang's, or none."""
        choices = [(["-fopenmp"], ["-fopenmp"]), (["-Xpreprocessor", "-fopenmp"], ["-lomp"])]
        if os.environ.get("HOVM_OPENMP") != "0":
            for flags in choices:
                if self.accepts(OPENMP, *flags):
                    return flags
        print("hovm: building without OpenMP; sweeps still use every core", file=sys.stderr)
        return [], []

    def build_extensions(self) -> None:
        if not self.accepts(VECTORS, [], []):
            raise CompileError(TOO_OLD.format(self.compiler.compiler_so[0]))
        print("hovm: trying each instruction set; other processors' will fail", file=sys.stderr)
        usable = {
            flags: self.accepts(VECTORS, flags.split(), []) for flags in INTEGER_SETS.values()
        }
        self.extensions[:] = [
            extension
            for extension in self.extensions
            if usable[" ".join(extension.extra_compile_args)]
        ]
        compile_flags, link_flags = self.openmp_flags()
        for extension in self.extensions:
            extension.extra_compile_args += [*FLAGS, "-fopenmp-simd"]
            # Cython's files are long and have few inner loops, so they are optimized less.
            is_kernel = bool(extension.define_macros)
            if extension.name == "hovm._core":
                extension.extra_compile_args.append("-O1")
            elif not is_kernel:
                extension.extra_compile_args.append("-O2")
            extension.include_dirs.append(str(NATIVE))
            extension.libraries.append("m")
            if extension.name.endswith(".thread_pool"):  # the only one that starts threads
                extension.extra_compile_args += compile_flags
                extension.extra_link_args += link_flags
        self.force = True  # an earlier build may have used another compiler or other flags
        self.parallel = self.parallel or CORES
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        builder = copy.copy(self)  # modules share sources, so each needs a folder for its objects
        builder.build_temp = os.path.join(self.build_temp, extension.name)
        build_ext.build_extension(builder, extension)


setup(ext_modules=[*kernel_modules(), *cython_modules()], cmdclass={"build_ext": BuildInParallel})
