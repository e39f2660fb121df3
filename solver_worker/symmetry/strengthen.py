"""Fixes symmetric choices, and counts on what is left."""

from amobus.wire.messages import Certificate
from solver_worker.analysis.analysis import Analysis, analyse
from solver_worker.checking.strengthening import Strengthening
from solver_worker.counting.refuting import count_quickly
from solver_worker.counting.tight import tight_counts
from solver_worker.symmetry.fixing import fix_choices
from solver_worker.symmetry.private_clauses import limited_to_one, private_clauses

_COUNTING_AFTER_FIXING = 0.2  # Seconds. What a few fixed literals make countable shows at once.
_TIGHT_COUNTS = 0.5  # They only help Kissat, which waits for them.
_MAX_PAIRS = 2_000_000


def strengthen(
    analysis: Analysis, seed: int, seconds: float, for_proof: bool = False
) -> tuple[Strengthening, Certificate | None]:
    fixed, after = Strengthening(fix_choices(analysis.problem, seconds)), analysis
    if fixed.fixings:
        after = analyse(analysis.problem.with_units(fixed.units))
        if certificate := count_quickly(after, seed, _COUNTING_AFTER_FIXING):
            return fixed, certificate
    private = private_clauses(after.problem)
    if 0 < private.pair_count <= _MAX_PAIRS:
        limited = limited_to_one(after, private)
        if certificate := count_quickly(limited, seed, _COUNTING_AFTER_FIXING):
            groups = private.map(after.problem.restore)
            return Strengthening(fixed.fixings, groups=groups), certificate
    if for_proof:  # Each clause of a tight count would need a pigeonhole proof of its own.
        return fixed, None
    return Strengthening(fixed.fixings, tight_counts(analysis, seed, _TIGHT_COUNTS)), None
