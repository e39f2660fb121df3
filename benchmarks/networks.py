"""Formulas of mutexes alone, in shapes that cliques do and do not suit."""

from collections.abc import Iterable

import numpy as np

from amobus.formula.rows import Ints, Rows
from amobus.wire.keys import EncodingOptions
from amobus.wire.messages import Input, Request
from amobus.wire.pieces import Pieces
from encoder_worker.batching import encode_event
from producers.generators import Formula
from solver_worker.building.assembly import Reencoding, find_cover


def clique(size: int, missing: int = 0) -> Formula:
    pairs = Rows.of([range(1, size + 1)]).pairs().reshape(-1, 2)
    return _network(np.delete(pairs, np.random.default_rng(0).choice(len(pairs), missing), axis=0))


def bipartite(left: int, right: int) -> Formula:
    ends = np.indices((left, right), np.int32).reshape(2, -1).T
    return _network(ends + np.array([1, left + 1], np.int32))


def intervals(count: int, longest: float | None = None) -> Formula:
    """Those that overlap exclude each other. Both ends are uniform, or the start and the length."""
    first, second = np.random.default_rng(0).random((2, count))
    starts, ends = np.sort([first, second], axis=0)
    if longest is not None:
        starts, ends = first, first + longest * second
    overlap = (starts[:, None] < ends) & (starts < ends[:, None])
    return _network(np.argwhere(np.triu(overlap, 1)).astype(np.int32) + 1)


def _network(pairs: Ints) -> Formula:
    return Formula.of(int(pairs.max()), Rows.uniform(-pairs, 2))


def pieces_of(batches: Iterable[Input], detector: str) -> list[Pieces]:
    return find_cover(batches, Request(detector), encodes=False).pieces


def substitute(pieces: list[Pieces], options: EncodingOptions) -> Reencoding:
    return Reencoding(pieces, [encode_event(part.event, options) for part in pieces])
