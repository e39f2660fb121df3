"""The call that a solver process answers: narrow the formula, and count on what is left."""

from amobus.formula.rows import Rows
from amobus.wire.messages import Certificate
from solver_worker.analysis.problem import Problem, SimplifiedFormula
from solver_worker.checking.strengthening import Strengthening
from solver_worker.counting.refuting import count_quickly
from solver_worker.counting.tight import tight_counts
from solver_worker.symmetry.fixing import fix_choices

_COUNT_SECONDS = 0.2
_TIGHT_SECONDS = 0.5
_MAX_PAIRS = 2_000_000


def strengthen(
    problem: Problem, seed: int, seconds: float
) -> tuple[Strengthening, Certificate | None]:
    strengthening = Strengthening(fix_choices(problem, seconds))
    whole, problem = problem, problem.with_clauses(Rows.uniform(strengthening.units, 1))
    if strengthening.fixings and (certificate := count_quickly(problem, seed, _COUNT_SECONDS)):
        return strengthening, certificate
    # Where a choice may take several values at once, a clique can hold only one of them.
    groups = _private_clauses(problem)
    if len(groups):
        problem = problem.with_clauses(Rows.uniform(-groups.pairs(), 2))
        if certificate := count_quickly(problem, seed, _COUNT_SECONDS):
            return Strengthening(strengthening.fixings, groups=groups), certificate
    return Strengthening(
        strengthening.fixings, tight_counts(SimplifiedFormula(whole), seed, _TIGHT_SECONDS)
    ), None


def _private_clauses(problem: Problem) -> Rows:
    """Those whose variables are otherwise in clauses only with the other sign."""
    clauses = problem.clauses
    private = clauses.select(clauses.private() & (clauses.sizes > 2))
    private = private.select(Rows(private.sizes, private.literals >> 1).private())
    if private.pair_count > _MAX_PAIRS:
        return Rows()
    return Rows(private.sizes, problem.restore(private.literals))
