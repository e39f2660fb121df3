"""The pipeline's algorithms called in a row, with no server."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from amobus.wire.keys import Recipe
from amobus.wire.messages import Input
from amobus.wire.pieces import Pieces, live_pieces
from amoflow.clients.settings import make_request
from clusterer.clustering import Clustering
from encoder_worker.batching import encode_event
from producers.buffer import Buffer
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
) -> Reencoded:
    """The formula with cliques of mutexes replaced by at-most-one encodings.

    The result has the same models over the given variables. Auxiliary variables follow the last
    of them, or `clauses.nv` if there is such an attribute.
    """
    request = make_request(detector, encoding, min_clique)
    buffer = Buffer()
    buffer.add_formula(clauses)
    inputs = buffer.batches()
    reencoding = substitute(find_cover(inputs, detector), Recipe(encoding, request.min_clique))
    last = max(buffer.last_variable, getattr(clauses, "nv", 0))
    variables = Variables.following(last)
    blocks = [batch.clauses for batch in inputs]
    blocks += reencoding.clauses(variables, reencoding.bind(variables))
    return Reencoded(
        [clause for block in blocks for clause in block], last + reencoding.auxiliaries
    )


def find_cover(inputs: Iterable[Input], detector: str) -> list[Pieces]:
    clustering = Clustering(detector)
    for batch in inputs:
        clustering.add(batch)
    return live_pieces(clustering.settle().events)


def substitute(pieces: list[Pieces], recipe: Recipe) -> Reencoding:
    return Reencoding(pieces, [encode_event(part.event, recipe) for part in pieces])
