"""Re-encoding with no server."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from amobus.errors import InputError
from amobus.formula.rows import Rows
from amobus.wire.messages import Input, Request
from amoflow.clause_store.batches import batches_of
from amoflow.clause_store.store import ClauseStore, is_wcnf
from amoflow.requests.cover_result import CoverResult, Remainder
from amoflow.requests.encoding_options import make_cover_request
from solver_worker.building.assembly import find_cover


@dataclass(frozen=True)
class Reencoded:
    """Like `pysat.formula.CNF`: the clauses, and the last variable, auxiliary ones included."""

    clauses: list[list[int]]
    nv: int

    def __iter__(self) -> Iterator[list[int]]:
        return iter(self.clauses)


def reencode(
    clauses: Iterable[Iterable[int]],
    *,
    detector: str = "cover",
    encoding: str = "auto",
    min_clique: int | None = None,
    optimize: str = "solving",
) -> Reencoded:
    """The formula with cliques and groups of mutexes replaced by at-most-one encodings.

    The result has the same models over the given variables. Auxiliary variables follow the last
    of them, or `clauses.nv` if there is such an attribute.
    """
    request = make_cover_request(detector, encoding, min_clique, optimize)
    if is_wcnf(clauses):
        raise InputError("reencode keeps no soft clauses: use Solver or `amoflow encode`")
    store = ClauseStore(shared=True)
    store.add_formula(clauses)
    last = max(store.last_variable, getattr(clauses, "nv", 0))
    cover = examine_here([*batches_of(store.since()), Input(variables=last)], request)
    blocks, auxiliaries = reencoded_blocks(cover.with_conjunctions_named(request), last)
    return Reencoded([clause for block in blocks for clause in block], last + auxiliaries)


def reencoded_blocks(cover: CoverResult, last: int) -> tuple[list[Rows], int]:
    """The clauses, and how many auxiliary variables follow `last`."""
    cover = replace(cover, statistics=replace(cover.statistics, variables=last))
    return [*cover.blocks()], cover.auxiliaries + cover.encoded_bounds.auxiliaries


def examine_here(batches: Iterable[Input], request: Request) -> CoverResult:
    """What `examine` finds in a job with this input."""
    remainder = Remainder()
    return remainder.cover([find_cover(map(remainder.add, batches), request)])
