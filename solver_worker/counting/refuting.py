"""The two calls that a solver process answers: the quick count and the thorough one."""

from amobus.formula.rows import Rows, ints
from amobus.wire.messages import Certificate
from solver_worker.checking.certificates import refutes
from solver_worker.choices.exclusions import Exclusions
from solver_worker.choices.problem import Problem, Residue
from solver_worker.counting.clashes import refute_clashing
from solver_worker.counting.program import refute_by_program
from solver_worker.counting.weighing import certify


def count_quickly(problem: Problem, seed: int, seconds: float) -> Certificate | None:
    residue = Residue(problem)
    if residue.propagator.contradictory:
        clause = Rows.of([residue.propagator.conflict().tolist()])
        return certify(problem, residue.values < 0, Certificate(clause, ints([1]), Rows(), ints()))
    exclusions = Exclusions(residue, seed)
    weighing = refute_clashing(exclusions, seed, seconds)
    return weighing.certificate(problem, exclusions.false) if weighing else None


def count_thoroughly(problem: Problem, cliques: Rows, seed: int) -> Certificate | None:
    """For a problem that the quick count has left open. It has no limit of its own."""
    exclusions = Exclusions(Residue(problem), seed)
    for weighing in refute_by_program(exclusions, problem.translate(cliques), seed):
        certificate = weighing.certificate(problem, exclusions.false)
        if refutes(certificate):
            return certificate
    return None
