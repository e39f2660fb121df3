"""Compiles the hot loops. Everything else about the package is in pyproject.toml."""

from Cython.Build import cythonize
from setuptools import Extension, setup

MODULES = [
    "amobus.formula._text",
    "clusterer.detectors._graph",
    "clusterer.detectors._greedy",
    "producers._scanner",
    "solver_worker.choices._cliques",
    "solver_worker.choices._propagator",
    "solver_worker.narrowing._refinement",
    "solver_worker.walking._walker",
]

setup(
    ext_modules=cythonize(
        [Extension(name, [name.replace(".", "/") + ".pyx"], language="c++") for name in MODULES],
        build_dir="build",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
        },
    )
)
