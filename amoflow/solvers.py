"""Every name of `pysat.solvers`. Each class runs the solver that it names."""

from collections.abc import Iterable
from typing import Any, ClassVar

import pysat.solvers
from pysat.solvers import NoSuchSolverError as NoSuchSolverError
from pysat.solvers import SolverNames as SolverNames

from amoflow import Solver as _Solver
from amoflow.solver.choice import NoSuchSolver
from solver_worker.solvers.table import BACKENDS, backend_named

_FLAGS = ("incr", "with_proof", "warm_start", "native_card", "sync_with")


class _AsInPysat(_Solver):
    _takes_bounds = False

    def _open_as(self, name: str, *given: Any, **named: Any) -> None:
        backend = backend_named(name, BACKENDS, NoSuchSolver)
        if not (backend.in_caller or named.get("with_proof") or named.get("repeatable")):
            # Or Glucose would stand in for it on easy calls.
            named.setdefault("strategy", "portfolio" if "encoding" not in named else None)
        self._takes_bounds = bool(named.get("native_card"))
        _Solver.__init__(self, *given, name=backend.name, **named)

    def new(self, *given: Any, **named: Any) -> None:
        if self._store.closed:  # Not by a subclass's constructor, which may take other arguments.
            kind: Any = _Named if isinstance(self, _Named) else Solver
            kind.__init__(self, *given, **named)

    def supports_atmost(self) -> bool:
        """As PySAT's says, since a tool picks its encoding by it. `add_atmost` works anyway."""
        return self._calls.backend.bounds or self._takes_bounds

    def activate_atmost(self) -> None:
        self._takes_bounds = True


class Solver(_AsInPysat):
    def __init__(
        self,
        name: str = "m22",
        bootstrap_with: Iterable[Any] | None = None,
        use_timer: bool = False,
        **named: Any,
    ) -> None:
        self._open_as(name, bootstrap_with, use_timer, **named)


class _Named(_AsInPysat):
    _name: ClassVar[str]

    def __init__(
        self,
        bootstrap_with: Iterable[Any] | None = None,
        use_timer: bool = False,
        *flags: Any,
        **named: Any,
    ) -> None:
        by_place = dict(zip(_FLAGS[: len(flags)], flags, strict=True))
        self._open_as(self._name, bootstrap_with, use_timer, **by_place, **named)


def _named(name: str) -> type[_Named]:
    backend = "cryptosat" if name == "CryptoMinisat" else name.lower()
    return type(name, (_Named,), {"_name": backend, "__module__": __name__})


Cadical103 = _named("Cadical103")
Cadical153 = _named("Cadical153")
Cadical195 = _named("Cadical195")
Cadical300 = _named("Cadical300")
CryptoMinisat = _named("CryptoMinisat")
Ergo = _named("Ergo")
Gluecard3 = _named("Gluecard3")
Gluecard4 = _named("Gluecard4")
Glucose3 = _named("Glucose3")
Glucose4 = _named("Glucose4")
Glucose42 = _named("Glucose42")
Kissat404 = _named("Kissat404")
Lingeling = _named("Lingeling")
MapleChrono = _named("MapleChrono")
MapleCM = _named("MapleCM")
Maplesat = _named("Maplesat")
Mergesat3 = _named("Mergesat3")
Minicard = _named("Minicard")
Minisat22 = _named("Minisat22")
MinisatEP = _named("MinisatEP")
MinisatGH = _named("MinisatGH")


def __getattr__(name: str) -> Any:
    """What else PySAT's module has, such as `cms_present`."""
    if name.startswith("_"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(pysat.solvers, name)
