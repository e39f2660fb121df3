"""The solvers of PySAT as they behave in the caller's process."""

from typing import Any, NamedTuple

from pysat import solvers

from amobus.errors import InputError
from amobus.system.temporary import needing_room
from amoflow.clients.options import DEFAULTS, Options


class NoSuchSolver(InputError, solvers.NoSuchSolverError):  # type: ignore[misc]
    pass


class Backend(NamedTuple):
    name: str
    kind: Any
    yields: bool  # It lets other threads run, and can be interrupted.
    has_bounds: bool
    has_weights: bool
    has_parameters: bool

    def make(self, flags: dict[str, Any]) -> Any:
        if self.name == "mergesat3":
            return self.kind()  # As PySAT's Solver makes it.
        if self.name.startswith("glu"):
            # The mode needs to be told which variables are selectors, and PySAT cannot do that.
            # Without it Glucose 4.2 refutes satisfiable formulas, and the others gain nothing.
            flags = flags | {"incr": False}
        with needing_room():
            solver = self.kind(**flags)
        if self.name == "maplesat":
            solver.add_clause([1, -1])  # It crashes on a formula with no variable.
        return solver


SPECIAL_METHODS = frozenset(
    """add_xor_clause apply_jw attach_vpool connect_propagator disable_propagator
    disconnect_propagator enable_propagator flip_bits get_activities ignore is_decision observe
    propagator_active reset_observed set_activities sync_vars sync_vpool""".split()  # noqa: SIM905
)

# The classes are taken now, since a program may put amoflow's Solver in their place.
_CLASSES = {name.lower(): kind for name, kind in vars(solvers).items()}
_CLASSES["cryptosat"] = _CLASSES["cryptominisat"]
_FULL_NAMES: dict[str, str] = {
    alias: name
    for name, aliases in vars(solvers.SolverNames).items()
    if isinstance(aliases, tuple) and not name.startswith("_")
    for alias in (name, *aliases)
}
_BACKENDS = {
    name: Backend(
        name,
        _CLASSES[name],
        yields=not name.startswith(("cadical", "cryptosat")),
        has_bounds=name in ("gluecard3", "gluecard4", "minicard"),
        has_weights=name in ("cadical195", "cadical300", "ergo", "minisatep"),
        has_parameters=name in ("cadical153", "cadical195", "cadical300", "ergo", "glucose42"),
    )
    for name in _FULL_NAMES.values()
}
# Glucose stands in until the pipeline runs these. Nothing stops the first two, and the others
# take over the process's SIGALRM.
_KEPT_OUT = ("kissat404", "lingeling", "maplechrono", "maplecm")
_BACKENDS |= dict.fromkeys(_KEPT_OUT, _BACKENDS["glucose3"])
# With PySAT's propagator it crashes, or refutes wrongly, if an assumption is already true.
STAND_INS_FOR_WEIGHTS = {"minisatep": _BACKENDS["ergo"]}


def choose_backend(name: str | None, options: Options, proves: bool) -> tuple[Backend, Options]:
    """Checks the options. A named solver that will not run here leads in the pipeline instead."""
    if name is None:
        options.check(proves)
        return _BACKENDS[DEFAULTS.solver], options
    name = _full_name(name)
    backend, may_lead = _BACKENDS[name], options.solver == DEFAULTS.solver and not proves
    if proves and name == "maplesat":  # No checker accepts its proofs.
        backend = _BACKENDS[DEFAULTS.solver]
    if may_lead and options.demand_pipeline:
        options = options._replace(solver=name)
    options.check(proves)
    if may_lead and (name in _KEPT_OUT or name.startswith("cadical")):
        options = options._replace(solver=name)
    return backend, options


def _full_name(given: str) -> str:
    if not isinstance(given, str) or given.lower() not in _FULL_NAMES:
        raise NoSuchSolver(f"there is no solver {given!r}; choose from {', '.join(_BACKENDS)}")
    return _FULL_NAMES[given.lower()]
