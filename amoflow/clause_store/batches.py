"""A store's constraints as the pipeline's input."""

from typing import NamedTuple

import numpy as np

from amobus.errors import InputError
from amobus.wire.messages import Input
from amoflow.clause_store.store import ClauseStore
from producers.batching import ClauseBatcher, bound_batches


class Mark(NamedTuple):
    """A place in a store."""

    tokens: int = 0
    bounds: int = 0


START = Mark()


def batches_of(store: ClauseStore, since: Mark = START) -> tuple[list[Input], Mark]:
    """Also where they end, since another thread may be adding more."""
    tokens, bounds = store.tokens[since.tokens :], store.bounds[since.bounds :]
    if any(bound.weights for bound in bounds):
        raise InputError("a weighted bound cannot be re-encoded: encode it with pysat.pb")
    batches = list(ClauseBatcher().feed(np.frombuffer(tokens, np.int32)))
    if bounds:
        batches += bound_batches((bound.literals, bound.limit) for bound in bounds)
    return batches, Mark(since.tokens + len(tokens), since.bounds + len(bounds))


def forget(store: ClauseStore, until: Mark) -> None:
    del store.tokens[: until.tokens], store.bounds[: until.bounds]
