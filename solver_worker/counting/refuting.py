"""The two calls that a solver process answers: the quick count and the thorough one."""

from amobus.formula.rows import Rows, ints
from amobus.wire.messages import Certificate
from solver_worker.analysis.conflicts import ConflictGraph
from solver_worker.analysis.problem import Problem, SimplifiedFormula
from solver_worker.checking.certificates import refutes
from solver_worker.counting.clashes import refute_clashing
from solver_worker.counting.linear_program import refute_by_program
from solver_worker.counting.multipliers import certify


def count_quickly(problem: Problem, seed: int, seconds: float) -> Certificate | None:
    simplified = SimplifiedFormula(problem)
    if simplified.propagator.contradictory:
        clause = Rows.of([simplified.propagator.conflict().tolist()])
        return certify(
            problem, simplified.values < 0, Certificate(clause, ints([1]), Rows(), ints())
        )
    conflicts = ConflictGraph(simplified, seed)
    multipliers = refute_clashing(conflicts, seed, seconds)
    return multipliers.certificate(problem, conflicts.false) if multipliers else None


def count_thoroughly(problem: Problem, cliques: Rows, seed: int) -> Certificate | None:
    """For a problem that the quick count has left open. It has no limit of its own."""
    conflicts = ConflictGraph(SimplifiedFormula(problem), seed)
    for multipliers in refute_by_program(conflicts, problem.translate(cliques), seed):
        certificate = multipliers.certificate(problem, conflicts.false)
        if refutes(certificate):
            return certificate
    return None
