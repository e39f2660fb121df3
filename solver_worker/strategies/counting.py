"""Refutation by counting: among choices that clash, or by a linear program."""

from solver_worker.checking.claims import Claim
from solver_worker.counting.pigeonholes import proof_of
from solver_worker.counting.recovery import RecoveredBound, recover_bounds
from solver_worker.counting.refuting import Count, count_quickly, count_thoroughly
from solver_worker.strategies.context import Boost, Context, cpu_limit
from solver_worker.strategies.interface import Needs, Schedule, Strategy

SECONDS_IN_A_RACE, SECONDS_ALONE = 2.0, 10.0  # Of CPU time. The next three are parts of these.
_FIRST_CLASHES = 0.025  # For a first look, before any bound: its certificates are the plainest.
_CLASHES = _RECOVERY = 0.25
_ROWS_PER_SECOND = 8_000  # With more, HiGHS would take a kilobyte each and run out of time.
_AFTER_A_FIRST_LOOK = Boost(24, 0.4)  # Most of what it refutes, it refutes by then.
_WITH_BOUNDS = Boost(48, 0.5)  # No solver can count them, and the program is small.


class Counting(Strategy):
    name, solver, needs, proves = "count", "highs", Needs.COVER, True
    schedule = Schedule(0, 4, Boost(64, 0.1), bytes_per_literal=70, patience=0.5, queues=True)

    def run(self, context: Context) -> Claim:
        if is_alone := context.request.strategy == self.name:
            context.formula.cover()  # The answer's statistics describe it.
        if not (found := _count(context, SECONDS_ALONE if is_alone else SECONDS_IN_A_RACE)):
            return Claim()
        certificate, encodings = found
        if not context.request.proof:
            return Claim("UNSAT", certificate=certificate, encodings=encodings)
        proof = proof_of(certificate, context.formula.original.tally.variables)
        return Claim("UNSAT", certificate=certificate, proof=proof) if proof else Claim()


def _count(context: Context, seconds: float) -> Count | None:
    """Without room for the mutexes, the cover alone stands for them."""
    formula, seed = context.formula, context.request.seed
    analysis, original = formula.analysis(), formula.original

    def by_clashes(part: float) -> Count | None:
        found = count_quickly(analysis, seed, part * seconds)
        return Count(found) if found else None

    def by_program() -> Count | None:
        most_rows = _ROWS_PER_SECOND * seconds
        if not bounds and (analysis.clauses.sizes > 2).sum() > most_rows:
            return None  # Before it waits for the cover.
        cliques = formula.cover().cliques()
        with cpu_limit(seconds):
            return count_thoroughly(analysis, cliques, bounds, seed, most_rows)

    if found := by_clashes(_FIRST_CLASHES):
        return found
    context.race.boost(_AFTER_A_FIRST_LOOK)
    bounds = [RecoveredBound(row, limit) for row, _, limit in original.bounds.as_cardinalities()]
    if not context.request.proof:  # The proof is that of a pigeonhole problem, which has no bounds.
        bounds += recover_bounds(analysis.problem, _RECOVERY * seconds)
    if not bounds:
        return by_clashes(_CLASHES) or by_program()
    context.race.boost(_WITH_BOUNDS)
    return by_program() or by_clashes(_CLASHES)
