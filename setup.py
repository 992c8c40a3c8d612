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
FLAGS += [] if "-g" in os.environ.get("CFLAGS", "").split() else ["-g0"]  # which is much quicker
DIRECTIVES = {"boundscheck": False, "wraparound": False, "initializedcheck": False}
DIRECTIVES |= {"cdivision": True, "auto_pickle": False, "binding": False}
DIRECTIVES |= {"optimize.unpack_method_calls": False}  # less C to compile

# The kernels of each precision become a module per instruction set. The slowest to build go first.
SOURCES = {"double": ["sort/*", "neighbours/*", "field/*", "advance/*"], "fixed": ["fixed/*"]}
SOURCES["mixed"] = ["field/moments"]
AVX512 = "-DAVX512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl -mavx512bw"
FLOAT_SETS = {"baseline": "", "avx2": "-DAVX2 -mavx2 -mfma", "avx512": AVX512}
INTEGER_SETS = FLOAT_SETS | {"avx512vnni": f"{AVX512} -DVNNI -mavx512vnni", "neon": "-DNEON"}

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


def kernels() -> Iterator[Extension]:
    for precision, patterns in SOURCES.items():
        sources = sorted(str(path) for own in patterns for path in NATIVE.glob(f"{own}.c"))
        for name, flags in (INTEGER_SETS if precision == "fixed" else FLOAT_SETS).items():
            yield Extension(
                f"hovm._native.{precision}_{name}",
                [*sources, str(NATIVE / "kernels.c")],
                define_macros=[
                    (precision.upper(), None),
                    ("MODULE_INIT", f"PyInit_{precision}_{name}"),
                ],
                extra_compile_args=flags.split(),
            )


def stages() -> list[Extension]:
    paths = [Path("hovm/_core.pyx"), *sorted(NATIVE.glob("*.pyx"))]
    modules = [Extension(".".join(p.with_suffix("").parts), [str(p)]) for p in paths]
    modules = cythonize(modules, build_dir="build", compiler_directives=DIRECTIVES, nthreads=CORES)
    for header in Path("build/hovm").rglob("*.h"):
        header.unlink()  # Cython's copies, which `#pragma once` would take for other headers
    return modules


class BuildInParallel(build_ext):
    def accepts(self, source: str, compile_flags: list[str], link_flags: list[str]) -> bool:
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
        self.extensions[:] = [e for e in self.extensions if usable[" ".join(e.extra_compile_args)]]
        compile_flags, link_flags = self.openmp_flags()
        for extension in self.extensions:
            extension.extra_compile_args += [*FLAGS, "-fopenmp-simd"]
            if not extension.define_macros:  # Cython's long files, which have few inner loops
                extension.extra_compile_args.append(
                    "-O1" if extension.name == "hovm._core" else "-O2"
                )
            extension.include_dirs.append(str(NATIVE))
            extension.libraries.append("m")
            if extension.name.endswith(".team"):  # the only one that starts threads
                extension.extra_compile_args += compile_flags
                extension.extra_link_args += link_flags
        self.force = True  # an earlier build may have used another compiler or other flags
        self.parallel = self.parallel or CORES
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        own = copy.copy(self)  # modules share sources, so each needs a folder for its objects
        own.build_temp = os.path.join(self.build_temp, extension.name)
        build_ext.build_extension(own, extension)


setup(ext_modules=[*kernels(), *stages()], cmdclass={"build_ext": BuildInParallel})
