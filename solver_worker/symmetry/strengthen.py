"""The call that a solver process answers: fix symmetric choices, and count on what is left."""

from amobus.formula.rows import Rows
from amobus.wire.messages import Certificate
from solver_worker import tuning
from solver_worker.analysis.analysis import Analysis, analyse
from solver_worker.analysis.problem import Problem
from solver_worker.checking.strengthening import Strengthening
from solver_worker.counting.refuting import count_quickly
from solver_worker.counting.tight import tight_counts
from solver_worker.symmetry.fixing import fix_choices

_MAX_PAIRS = 2_000_000


def strengthen(
    analysis: Analysis, seed: int, seconds: float
) -> tuple[Strengthening, Certificate | None]:
    def count(problem: Problem) -> Certificate | None:
        return count_quickly(analyse(problem), seed, tuning.COUNTING_AFTER_FIXING)

    fixed = Strengthening(fix_choices(analysis.problem, seconds))
    problem = analysis.problem.with_units(fixed.units)
    if fixed.fixings and (certificate := count(problem)):
        return fixed, certificate
    # Where a choice may take several values at once, a clique can hold only one of them.
    private = _private_clauses(problem)
    is_small = 0 < private.pair_count <= _MAX_PAIRS
    if is_small and (certificate := count(problem.with_mutexes(private.pairs()))):
        return Strengthening(fixed.fixings, groups=private.map(problem.restore)), certificate
    return Strengthening(fixed.fixings, tight_counts(analysis, seed, tuning.TIGHT_COUNTS)), None


def _private_clauses(problem: Problem) -> Rows:
    """Those whose variables are otherwise in clauses only with the other sign."""
    clauses = problem.clauses
    in_no_mutex = clauses.all(problem.mutexes.sizes[clauses.literals ^ 1] == 0)
    private = clauses.select(clauses.private() & in_no_mutex & (clauses.sizes > 2))
    return private.select(Rows(private.sizes, private.literals >> 1).private())
