"""The pipeline's algorithms called in a row, with no server."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from amobus.errors import InputError
from amobus.formula.rows import Rows
from amobus.wire.keys import EncodingOptions
from amobus.wire.messages import Input, Request
from amobus.wire.pieces import Pieces, live_pieces
from amoflow.clause_store.batches import batches_of
from amoflow.clause_store.store import ClauseStore, is_wcnf
from amoflow.clients.cover_result import CoverResult, Remainder
from amoflow.clients.encoding_options import make_cover_request
from clusterer.clustering import Clustering
from encoder_worker.batching import encode_event
from solver_worker.building.assembly import Reencoding, Variables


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
    blocks, auxiliaries = reencoded_blocks(examine_offline(batches_of(store)[0], request), last)
    return Reencoded([clause for block in blocks for clause in block], last + auxiliaries)


def reencoded_blocks(cover: CoverResult, last: int) -> tuple[list[Rows], int]:
    """The clauses, and how many auxiliary variables follow `last`."""
    reencoding, variables = cover.reencoding, Variables.following(last)
    blocks = [*cover.clauses, *reencoding.clauses(variables, reencoding.bind(variables))]
    blocks += cover.bounds.clauses(variables.rename, variables.fresh)
    return blocks, reencoding.auxiliaries + cover.bounds.auxiliaries


def examine_offline(inputs: list[Input], request: Request, encode: bool = True) -> CoverResult:
    """What `examine` finds in a job with this input."""
    remainder = Remainder()
    for batch in inputs:
        remainder.add(batch)
    started = time.monotonic()
    pieces = find_cover(inputs, request.detector)
    seconds = time.monotonic() - started
    options = request.encoding_options
    reencoding = substitute(pieces, options) if encode else Reencoding(pieces, None)
    return remainder.cover([reencoding], seconds)


def find_cover(inputs: Iterable[Input], detector: str) -> list[Pieces]:
    clustering = Clustering(detector)
    for batch in inputs:
        clustering.add(batch)
    return live_pieces(clustering.settle().events)


def substitute(pieces: list[Pieces], options: EncodingOptions) -> Reencoding:
    return Reencoding(pieces, [encode_event(part.event, options) for part in pieces])
