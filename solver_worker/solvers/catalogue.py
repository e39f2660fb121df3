"""The solvers of PySAT that a request may name, and what each can do."""

from dataclasses import dataclass

from amobus.errors import InputError


@dataclass(frozen=True)
class Abilities:
    incremental: bool = True  # It takes assumptions, and more clauses after an answer.
    budgets: bool = True  # It can stop after some conflicts.
    proofs: bool = False  # It writes text DRUP as it goes.


SOLVERS = {
    "glucose3": Abilities(proofs=True),
    "glucose4": Abilities(proofs=True),
    "glucose42": Abilities(proofs=True),
    "gluecard3": Abilities(),
    "gluecard4": Abilities(),
    "minisat22": Abilities(),
    "minicard": Abilities(),
    "maplesat": Abilities(),
    "maplechrono": Abilities(),
    "maplecm": Abilities(),
    "mergesat3": Abilities(),
    # It aborts if a later call names a variable that it eliminated, and then starts cold.
    "lingeling": Abilities(budgets=False),
    "cadical103": Abilities(),
    "cadical153": Abilities(),
    "cadical195": Abilities(proofs=True),
    "cadical300": Abilities(),
    "kissat404": Abilities(incremental=False, budgets=False),
}


def solver_name(given: str) -> str:
    """Also takes PySAT's other names for a solver, such as "g3"."""
    if given in SOLVERS:
        return given
    from pysat.solvers import SolverNames

    for name in SOLVERS:
        if given.lower() in (name, *getattr(SolverNames, name, ())):
            return name
    raise InputError(f"there is no solver {given!r}; choose from {', '.join(SOLVERS)}")
