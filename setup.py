"""Builds the compiled kernels; everything else is declared in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("DIKIN_BOUNDS_CHECKS") == "1"

# None of these changes a result. NaN and infinity keep their meaning.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
# Reordering sums lets the compiler vectorize dot products, but changes their rounding. So it is
# allowed only in the modules whose names start with one of these, where such sums take the time.
REORDERING_FLAGS = ["-fassociative-math", "-fno-signed-zeros"]
REORDERING_MODULES = (
    "dikin.kernels.cones.",
    "dikin.kernels.factor.substitution",
    "dikin.kernels.hybrid_steps",
    "dikin.kernels.matrices",
    "dikin.kernels.sparse",
    "dikin.kernels.triangles",
    "dikin.kernels.vectors",
    "dikin.linalg.raw_vectors",
)


def extension(source: Path) -> Extension:
    name = ".".join(source.with_suffix("").parts[1:])
    flags = FLAGS + REORDERING_FLAGS if name.startswith(REORDERING_MODULES) else FLAGS
    return Extension(
        name, [source.as_posix()], extra_compile_args=[] if sys.platform == "win32" else flags
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(Path("src/dikin").rglob("*.pyx"))],
        build_dir="build/checked" if CHECKED else "build/cython",
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
