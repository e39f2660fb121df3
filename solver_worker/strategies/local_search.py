"""Local search, which can only find a model: over partial assignments, and then over whole ones."""

from amobus.formula.rows import Ints
from amobus.sums.bounds import Bounds
from solver_worker.analysis.analysis import analyse
from solver_worker.checking.claims import Claim
from solver_worker.local_search.counters import without_counters
from solver_worker.local_search.partial import search_partial
from solver_worker.local_search.search import search
from solver_worker.strategies.context import NO_BOOST, Boost, Context
from solver_worker.strategies.interface import Schedule, Strategy

_SECONDS = 30.0  # Of CPU time, as are the next.
_WITHOUT_CHOICES = 0.5  # There it does little that the walk inside Kissat does not.
_FIRST_TURN, _FIRST_TURN_PER_LITERAL = 0.05, 2e-8  # A move visits a few mutexes.
_WHOLE_SEARCH_DELAY = 0.25  # After that turn, since the other styles need a long set-up.
_NEAR_A_MODEL = Boost(10, 10)
_RECOVERY, _MOST_FOR_COUNTERS = 1.0, 2**22  # Seconds, and literals.
_LOOKING, _ON_BOUNDS = Boost(4, 3), Boost(16, 20)  # To a CDCL solver those stay encoded.


class LocalSearch(Strategy):
    name, solver, proves = "search", "walk", True  # It never claims UNSAT.
    # A partial assignment needs no analysis, and finds a timetable in less time than reading it.
    schedule = Schedule(0, 1, Boost(16), bytes_per_literal=100, patience=0)

    def run(self, context: Context) -> Claim:
        formula, seed, original = context.formula, context.request.seed, context.formula.original
        if not formula.has_room:
            return Claim()
        first = _FIRST_TURN + _FIRST_TURN_PER_LITERAL * original.tally.literals
        true, is_near = search_partial(formula.problem(), original.bounds, seed, first)
        if true is None and not original.bounds.are_cardinalities.all():
            return Claim()  # The walk only counts.
        if true is None:
            is_alone = context.request.strategy == self.name
            may_count = not is_near and original.tally.literals <= _MOST_FOR_COUNTERS
            context.race.boost(_NEAR_A_MODEL if is_near else _LOOKING if may_count else NO_BOOST)
            context.wait(0 if is_alone else _WHOLE_SEARCH_DELAY)
            true = _without_counters(context) if may_count else None
        if true is None:
            without_choices = _SECONDS if is_alone else _WITHOUT_CHOICES
            true = search(
                formula.analysis(),
                original.bounds.as_cardinalities(),
                seed + 1,
                _SECONDS,
                without_choices,
            )
        return Claim() if true is None else Claim("SAT", true[true > 0])


def _without_counters(context: Context) -> Ints | None:
    true, declared = None, context.formula.original.bounds
    if found := without_counters(context.formula.problem(), _RECOVERY):
        context.race.boost(_ON_BOUNDS)
        bounds, seed = (
            Bounds.join([declared.as_cardinalities(), found.bounds]),
            context.request.seed,
        )
        true = search(analyse(found.problem), bounds, seed, _SECONDS, without_choices=0)
        true = None if true is None else found.completed(true, declared)
    if true is None:
        context.race.boost(NO_BOOST)
    return true
