"""Takes turns between four styles of walk, since each fails where another is quick."""

import time
from typing import NamedTuple

from amobus.formula.bounds import Bounds
from amobus.formula.rows import Ints
from solver_worker.analysis.analysis import Analysis
from solver_worker.local_search._walker import Walker
from solver_worker.local_search.domains import Domains
from solver_worker.local_search.partial import PartialSearch, search_partial


class _Style(NamedTuple):
    sample: int  # How many violated constraints a move may be chosen from.
    tenure: int = 0  # A value that was left is tabu for up to this many moves,
    tenure_per_conflict: float = 0  # and this many more for each domain in a conflict.
    memory: int = 0  # With weights: they all fall by 1 after this many rises.


_STYLES = (
    _Style(sample=1, tenure=2),  # Nearly a random walk, for quasigroups and other exact covers.
    _Style(sample=200, tenure=10, tenure_per_conflict=0.6),  # TabuCol (Galinier and Hao, 1999).
    _Style(sample=50, memory=10),  # PAWS (Thornton and others, 2004), for random constraints.
)
_SEARCH_VALUES_PER_SECOND = 100_000  # With more, a walk would hardly get to move each of them.
_FIRST_WORK, _MOST_WORK = 2**19, 2**25
_LEADER_FACTOR = 4  # The style that came nearest in its last turn gets this much more.
# A small formula that is not satisfied after this much never will be.
_WORK_PER_SQUARED_VALUE = 2**15


def search(
    analysis: Analysis, bounds: Bounds, seed: int, seconds: float, without_choices: float
) -> Ints | None:
    """The true literals of a model. It gets the second budget if the formula has few choices."""
    if analysis.falsified is not None:
        return None
    started, domains = time.process_time(), Domains(analysis, seed)
    budget = seconds if domains.are_choices else without_choices
    # Only the solver that completes a partial assignment knows of bounds.
    if len(bounds) or len(domains.rows.literals) > budget * _SEARCH_VALUES_PER_SECOND:
        return search_partial(analysis.problem, bounds, seed, budget)[0]
    partial = PartialSearch(analysis.problem, bounds, seed)
    walker = Walker(domains.rows.sizes, domains.constraints(), seed)
    places = dict.fromkeys(_STYLES, walker.chosen_values())
    fewest = dict.fromkeys(_STYLES, 2**31)
    work, left = _FIRST_WORK, _WORK_PER_SQUARED_VALUE * len(domains.rows.literals) ** 2
    while left >= 0 and time.process_time() < started + budget:
        for style in _STYLES:
            turn = work * (_LEADER_FACTOR if fewest[style] == min(fewest.values()) else 1)
            walker.choose(places[style])
            fewest[style] = walker.walk(turn, *style)
            places[style] = walker.chosen_values()
            if not fewest[style]:
                return analysis.problem.restore(domains.true_literals(places[style]))
            left -= turn
        if (true := partial.turn(work)) is not None:
            return true
        work = min(2 * work, _MOST_WORK)
    return None
