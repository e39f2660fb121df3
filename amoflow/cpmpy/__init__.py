"""amoflow as a solver of CPMpy. Importing this registers it under the name "amoflow"."""

try:
    from cpmpy import SolverLookup
except ModuleNotFoundError as error:
    error.add_note("amoflow.cpmpy needs `pip install 'amoflow[cpmpy]'`")
    raise

from amoflow.cpmpy.interface import CPM_amoflow

__all__ = ["CPM_amoflow"]

# CPMpy has a fixed list of solvers, and no other way to add one.
_others = SolverLookup.base_solvers
SolverLookup.base_solvers = classmethod(lambda _: [*_others(), ("amoflow", CPM_amoflow)])
