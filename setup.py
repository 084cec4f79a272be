"""Builds the Cython kernels. Everything else about the package is in pyproject.toml.

HYFLEXA_SANITIZE=address,undefined (or thread) adds those sanitizers and Cython's bounds checks.
"""

import os
from importlib.resources import files
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("sklearn_hyflexa/kernels")
C_FOLDER = KERNELS / "c"
GENERATED = Path("build/include")
SANITIZERS = os.environ.get("HYFLEXA_SANITIZE")

# Neither flag changes a result: one enables `omp simd` loops without an OpenMP runtime, and the
# others let the compiler turn branches and square roots into vector instructions.
FLAGS = ["-fopenmp-simd", "-fno-trapping-math", "-fno-math-errno", "-pthread"]
if SANITIZERS:
    FLAGS += ["-O1", "-g1", f"-fsanitize={SANITIZERS}", "-fno-sanitize-recover=all"]
else:
    FLAGS += ["-O3", "-g0"]

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": bool(SANITIZERS),
    "initializedcheck": bool(SANITIZERS),
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
}

# Cython's support code for memoryviews, compiled once and not into every module.
SHARED = "sklearn_hyflexa.kernels._cython_support"


def extension(source: Path) -> Extension:
    """Return the module of a .pyx file, with the hand-written C file of its name, if any."""
    hand_written = C_FOLDER / f"{source.stem}.c"
    return Extension(
        f"sklearn_hyflexa.kernels.{source.stem}",
        [str(path) for path in (source, hand_written) if path.exists()],
        include_dirs=[str(C_FOLDER)],
        depends=[str(path) for path in C_FOLDER.glob("*.h")],
        extra_compile_args=FLAGS,
        extra_link_args=FLAGS,
    )


def declare_blas_integer(folder: Path) -> None:
    """Write `blas_integer.pxd`, with SciPy's own type for BLAS's integers if it declares one."""
    declarations = (files("scipy") / "linalg" / "cython_blas.pxd").read_text()
    text = "ctypedef int blas_int\n"
    if "blas_int" in declarations:
        text = "cimport scipy.linalg.cython_blas as blas\n\nctypedef blas.blas_int blas_int\n"
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "blas_integer.pxd"
    if not (path.exists() and path.read_text() == text):
        path.write_text(text)


declare_blas_integer(GENERATED)
modules = [extension(source) for source in sorted(KERNELS.glob("*.pyx"))]
modules.append(Extension(SHARED, [str(KERNELS / "_cython_support.c")], extra_compile_args=["-g0"]))

setup(
    ext_modules=cythonize(
        modules,
        build_dir="build/sanitized" if SANITIZERS else "build/cython",
        include_path=[".", str(GENERATED)],
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
