"""Finds the at-most-one constraints hidden in a SAT formula's mutexes, as they arrive.

The public Python API is the names in `__all__`, and `amoflow.solvers`.
Every other module is internal.
"""

import importlib
from typing import TYPE_CHECKING

from amoflow.shadowing import refuse_shadows

if TYPE_CHECKING:
    from amobus.errors import AmoflowError, InputError, JobError, ServerError
    from amoflow.local.reencoding import Reencoded, reencode
    from amoflow.requests.replies import Solution
    from amoflow.solver import Solver

__all__ = [
    "AmoflowError",
    "InputError",
    "JobError",
    "Reencoded",
    "ServerError",
    "Solution",
    "Solver",
    "reencode",
]

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    **dict.fromkeys(["AmoflowError", "InputError", "JobError", "ServerError"], "amobus.errors"),
    **dict.fromkeys(["Reencoded", "reencode"], "amoflow.local.reencoding"),
    "Solution": "amoflow.requests.replies",
    "Solver": "amoflow.solver",
}


def __getattr__(name: str) -> object:
    if name == "solvers":
        return importlib.import_module("amoflow.solvers")
    if name not in _HOMES:
        raise AttributeError(f"module 'amoflow' has no attribute {name!r}")
    refuse_shadows()
    found = globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return found


def __dir__() -> list[str]:
    return __all__
