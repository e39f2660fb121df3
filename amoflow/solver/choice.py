"""Which solver runs in the caller's process, and which is the primary of its races."""

from pysat.solvers import NoSuchSolverError

from amobus.errors import InputError
from amoflow.requests.options import DEFAULTS, Options
from solver_worker.solvers.table import BACKENDS, Backend, backend_named

SPECIAL_METHODS = frozenset(
    """add_xor_clause apply_jw attach_vpool connect_propagator disable_propagator
    disconnect_propagator enable_propagator flip_bits get_activities ignore is_decision observe
    propagator_active reset_observed set_activities sync_vars sync_vpool""".split()  # noqa: SIM905
)


class NoSuchSolver(InputError, NoSuchSolverError):  # type: ignore[misc]
    pass


def choose_backend(name: str | None, options: Options, proves: bool) -> tuple[Backend, Options]:
    """Checks the options. The default stands in for a named solver that will not run here."""
    named = backend_named(DEFAULTS.solver if name is None else name, BACKENDS, NoSuchSolver)
    may_be_primary = options.solver == DEFAULTS.solver and not proves
    if may_be_primary and options.demand_backend:
        options = options._replace(solver=named.name)
    options.check(proves)
    if may_be_primary and named.in_workers and not (named.in_caller and named.interrupts):
        options = options._replace(solver=named.name)
    if not named.in_caller:
        return BACKENDS[DEFAULTS.solver], options
    return BACKENDS[(proves and named.for_proofs) or named.name], options
