"""What each of PySAT's solvers can do, and what it gets wrong. No other file tests their names."""

from typing import NamedTuple

from amobus.errors import InputError

# In place of a number of conflicts. The second leaves the budgets that a program has set.
UNLIMITED, AS_BUDGETED = -1, 0


class Backend(NamedTuple):
    name: str = ""
    in_caller: bool = True  # It may run in the process of the user's program.
    in_workers: bool = True
    incremental: bool = True  # It takes assumptions, and more clauses after an answer.
    budgets: bool = True  # It can stop after some conflicts.
    propagates: bool = True  # It tells what some assumptions imply.
    interrupts: bool = True  # Under PySAT, it lets other threads run and stop it.
    proofs: bool = False  # In a worker it writes text DRAT as it goes.
    bounds: bool = False
    parameters: bool = False
    hard_phases: bool = False
    variable_pools: bool = False
    seed: str = ""  # The parameter that takes one.
    imports_learnt: bool = False  # While it searches, and it may forget them again.
    handle: str = ""  # The attribute of PySAT's object that its extension's functions take.
    symbols: str = ""  # How the functions that are called directly are named.

    dropped_flags: tuple[str, ...] = ()
    stops_at_restarts: bool = False  # And nowhere else.
    needs_a_variable: bool = False  # It crashes on a formula that has none.
    eliminates: bool = False  # Variables, which a later call brings back.
    for_proofs: str = ""  # The solver that stands in for it.

    @property
    def serves_cores(self) -> bool:
        """RC2 propagates, stops early, and names new variables at will."""
        return self.incremental and self.budgets and self.propagates and not self.variable_pools


# `incr` needs to be told which variables are selectors, and PySAT cannot do that. Without them
# Glucose 4.2 refutes satisfiable formulas, and the others gain nothing.
_GLUCOSE = Backend(dropped_flags=("incr",), handle="glucose", stops_at_restarts=True)
_GLUECARD = _GLUCOSE._replace(bounds=True, handle="gluecard")
_CADICAL = Backend(interrupts=False, eliminates=True, handle="cadical")
_CADICAL_1_5 = _CADICAL._replace(parameters=True, seed="seed")

BACKENDS = {
    name: backend._replace(name=name)
    for name, backend in {
        "glucose3": _GLUCOSE._replace(proofs=True),
        "glucose4": _GLUCOSE._replace(proofs=True),
        "glucose42": _GLUCOSE._replace(proofs=True, parameters=True),
        "gluecard3": _GLUECARD,
        "gluecard4": _GLUECARD,
        "minisat22": Backend(),
        "minicard": Backend(bounds=True),
        # No checker accepts its proofs.
        "maplesat": Backend(needs_a_variable=True, for_proofs="glucose3"),
        "maplechrono": Backend(in_caller=False),  # It takes over SIGALRM, as does the next.
        "maplecm": Backend(in_caller=False),
        "mergesat3": Backend(dropped_flags=("incr", "with_proof", "warm_start")),
        # It aborts if a later call names a variable that it eliminated, and then starts cold.
        "lingeling": Backend(in_caller=False, budgets=False, interrupts=False),
        "cadical103": _CADICAL._replace(symbols="CaDiCaL103", propagates=False),
        "cadical153": _CADICAL_1_5._replace(symbols="CaDiCaL153"),
        "cadical195": _CADICAL_1_5._replace(symbols="CaDiCaL195", proofs=True),
        "cadical300": _CADICAL_1_5._replace(
            symbols="CaDiCaL300", variable_pools=True, imports_learnt=True
        ),
        "kissat404": Backend(
            in_caller=False,
            incremental=False,
            budgets=False,
            interrupts=False,
            proofs=True,
            for_proofs="cadical195",  # Without direct calls.
            symbols="kissat",
        ),
        "cryptosat": Backend(in_workers=False, interrupts=False),
        "ergo": Backend(in_workers=False, parameters=True, hard_phases=True),
        "minisatep": Backend(in_workers=False),
        "minisatgh": Backend(in_workers=False),
    }.items()
}
SOLVERS = {name: backend for name, backend in BACKENDS.items() if backend.in_workers}
# The strongest on one call, and the strongest that takes assumptions.
STRONGEST, STRONGEST_INCREMENTAL = "kissat404", "cadical195"
# Our own is for its strategy alone, so users cannot name it as a solver.
GOALS = "goals"
IN_STRATEGIES = {**SOLVERS, GOALS: Backend(GOALS, proofs=True, parameters=True)}
FOR_SHARING = "cadical300"
FOR_CORES = "glucose3"  # In place of one that cannot serve them.


def backend_named(
    given: object, among: dict[str, Backend] = SOLVERS, refusal: type[InputError] = InputError
) -> Backend:
    """Also takes PySAT's other names for a solver, such as "g3"."""
    if isinstance(given, str):
        if given in among:
            return among[given]
        from pysat.solvers import SolverNames

        for name, backend in among.items():
            if given.lower() in (name, *getattr(SolverNames, name, ())):
                return backend
    raise refusal(f"there is no solver {given!r}; choose from {', '.join(among)}")
