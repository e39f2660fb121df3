"""The end of a split's proof: from the refuted cubes to the empty clause."""

from collections.abc import Iterator

from amobus.formula.numbering import Numbering
from amobus.formula.rows import Rows
from amobus.formula.text import lines
from solver_worker.solvers.opening import open_solver
from solver_worker.solvers.table import FOR_CORES, SOLVERS


def excluding(cores: Rows) -> Iterator[bytes]:
    """A step for each. It follows by propagation from the lemmas of the solver that found it."""
    return lines(Rows(cores.sizes, -cores.literals))


def closing_steps(cores: Rows) -> bytes:
    """For cores that leave no assignment."""
    numbering, solver = Numbering(), open_solver(SOLVERS[FOR_CORES], ["with_proof"])
    solver.pysat.append_formula(Rows(cores.sizes, -numbering.assign(cores.literals)))
    solver.solve([])
    steps = (step.split()[:-1] for step in solver.proof_steps() if not step.startswith("d"))
    lemmas = Rows.of([*map(int, step)] for step in steps)
    return b"".join([*lines(lemmas.map(numbering.restore)), b"0\n"])
