"""Every name of `pysat.solvers`. Each class runs the solver that it names."""

from collections.abc import Iterable
from typing import Any, ClassVar

import pysat.solvers
from pysat.solvers import NoSuchSolverError as NoSuchSolverError
from pysat.solvers import SolverNames as SolverNames

from amoflow import Solver as _Solver
from amoflow.calls.backends import NoSuchSolver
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

    def new(self, *given: Any, **named: Any) -> None:
        if self._store.closed:
            Solver.__init__(self, *given, **named)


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

    def new(self, *given: Any, **named: Any) -> None:
        if self._store.closed:
            _Named.__init__(self, *given, **named)


class Cadical103(_Named):
    _name = "cadical103"


class Cadical153(_Named):
    _name = "cadical153"


class Cadical195(_Named):
    _name = "cadical195"


class Cadical300(_Named):
    _name = "cadical300"


class CryptoMinisat(_Named):
    _name = "cryptosat"


class Ergo(_Named):
    _name = "ergo"


class Gluecard3(_Named):
    _name = "gluecard3"


class Gluecard4(_Named):
    _name = "gluecard4"


class Glucose3(_Named):
    _name = "glucose3"


class Glucose4(_Named):
    _name = "glucose4"


class Glucose42(_Named):
    _name = "glucose42"


class Kissat404(_Named):
    _name = "kissat404"


class Lingeling(_Named):
    _name = "lingeling"


class MapleChrono(_Named):
    _name = "maplechrono"


class MapleCM(_Named):
    _name = "maplecm"


class Maplesat(_Named):
    _name = "maplesat"


class Mergesat3(_Named):
    _name = "mergesat3"


class Minicard(_Named):
    _name = "minicard"


class Minisat22(_Named):
    _name = "minisat22"


class MinisatEP(_Named):
    _name = "minisatep"


class MinisatGH(_Named):
    _name = "minisatgh"


def __getattr__(name: str) -> Any:
    """What else PySAT's module has, such as `cms_present`."""
    if name.startswith("_"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(pysat.solvers, name)
