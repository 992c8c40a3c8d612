"""Builds the compiled core. Everything else is declared in pyproject.toml."""

import os
import sys
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

# Contracting a * b + c would make the bits depend on the instruction set.
COMPILE_FLAGS = ["-O3", "-fno-wrapv", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
COMPILE_FLAGS.append("-falign-loops=32")
PROBE = "#include <omp.h>\nint main(void) { return omp_get_max_threads() < 1; }\n"
VECTORS = """
typedef float floats __attribute__((vector_size(16)));
typedef int ints __attribute__((vector_size(16)));
int main(void) { floats x = {0}; return __builtin_convertvector(x, ints)[0]; }
"""
TOO_OLD = (
    "hovm needs GCC 9 or later, or Clang, and the C compiler {} is missing or lacks their vector "
    "extensions. Install a newer one, or load its module on a cluster, and name it in CC: for "
    "example `CC=gcc-12 pip install .`"
)


class BuildWithOptionalOpenMP(build_ext):
    def accepts(self, source: str, compile_flags: list[str], link_flags: list[str]) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text(source)
            try:
                objects = self.compiler.compile([str(probe)], folder, extra_postargs=compile_flags)
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=link_flags)
            except (CompileError, LinkError):
                return False
        return True

    def openmp_flags(self) -> tuple[list[str], list[str]]:
        choices = [(["-fopenmp"], ["-fopenmp"]), (["-Xpreprocessor", "-fopenmp"], ["-lomp"])]
        if os.environ.get("HOVM_OPENMP") != "0":
            for flags in choices:
                if self.accepts(PROBE, *flags):
                    return flags
        print("hovm: building without OpenMP; sweeps still use every core", file=sys.stderr)
        simd = ["-fopenmp-simd"]
        return simd if self.accepts("int main(void) { return 0; }\n", simd, []) else [], []

    def build_extensions(self) -> None:
        if not self.accepts(VECTORS, [], []):
            raise CompileError(TOO_OLD.format(self.compiler.compiler_so[0]))
        compile_flags, link_flags = self.openmp_flags()
        self.force = True  # an earlier build may have used another compiler or other flags
        for extension in self.extensions:
            extension.extra_compile_args += compile_flags
            extension.extra_link_args += link_flags
        super().build_extensions()


core = Extension(
    "hovm._core",
    ["hovm/_core.pyx"],
    include_dirs=["hovm/_native"],
    libraries=["m"],
    extra_compile_args=COMPILE_FLAGS,
)
setup(
    ext_modules=cythonize([core], build_dir="build"),
    cmdclass={"build_ext": BuildWithOptionalOpenMP},
)
