"""Mutexes between conjunctions that the encoder did not name.

"Not both a and b, and c and d" is a clause of four literals. With a name for each pair it is a
mutex, and the clusterer finds cliques among such mutexes as among any others.
"""

from collections.abc import Iterator

from amobus.formula.limits import MAX_VARIABLE
from amobus.formula.rows import Mask, Rows
from amobus.formula.text import lines
from amobus.wire.messages import Statistics
from solver_worker.checking.rewriting import Names
from solver_worker.rewriting._conjunctions import split

_LEAST_USES = 6  # As in a clique of seven, which is the smallest that is substituted.
_LEAST_PART = 0.1  # Of a formula's clauses. Fewer are not worth a cover of their own.
MOST_LITERALS = 2**24  # Of a formula that is rewritten, since each step copies it.


def name_conjunctions(clauses: Rows, whole: Statistics) -> tuple[Names, Mask] | None:
    """Among these clauses of a formula. Also those that the names' mutexes replace."""
    if (clauses.sizes == 4).sum() <= (least := _LEAST_PART * whole.clauses_before):
        return None
    pairs, halves, is_replaced = split(clauses, _LEAST_USES)
    count, last = len(pairs) // 2, whole.variables
    if len(halves) < max(2 * least, _LEAST_USES * count) or last + count > MAX_VARIABLE:
        return None
    return Names(last + 1, pairs, halves + last), is_replaced


def naming_proof(names: Names) -> Iterator[bytes]:
    yield from lines(names.definitions())
    yield from lines(Rows.uniform(-names.mutexes, 2).canonical())
