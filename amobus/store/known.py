"""What a job remembers of its answers: a refutation, the latest cores and the latest model."""

import contextlib
import hashlib
from typing import NamedTuple

import numpy as np

from amobus.errors import DamagedJob, ServerFull
from amobus.formula.rows import Ints, distinct
from amobus.store.logs import Position
from amobus.store.requests import Snapshot
from amobus.wire import codec
from amobus.wire.messages import Answer

KEPT_CORES = 64
_KEYS = ("known",)


class Known(NamedTuple):
    answer: Answer
    positions: dict[int, Position]  # Of the input that it was found for.
    assumptions: Ints  # Those under which its model is optimal, if it is.

    @property
    def size(self) -> int:
        return sum(position.entries for position in self.positions.values())


def known_answer(snapshot: Snapshot) -> Known | None:
    """A refutation that holds for the request, or else a model that may."""
    assumptions = _packed(snapshot.request.assumptions)
    found = snapshot.script("known/recall", _KEYS, assumptions=assumptions, size=snapshot.size)
    if not found:
        return None
    payload, listed, literals = found
    pairs = (position.split(b":") for position in listed.split(b",") if position)
    positions = {int(shard): Position.parse(position) for shard, position in pairs}
    try:
        answer = codec.decode(payload, Answer, "a remembered answer")
    except DamagedJob:
        return None  # The job is whole without it.
    return Known(answer, positions, np.frombuffer(literals, "<i4"))


def remember(snapshot: Snapshot, answer: Answer) -> None:
    """The answer is SAT or UNSAT. Its model comes back as it is given, and so may be shortened."""
    assumptions = snapshot.request.assumptions
    name, literals = "model", _packed(assumptions)
    if answer.status == "UNSAT":
        literals = _packed(answer.core)
        name = hashlib.blake2b(literals, digest_size=8).hexdigest() if literals else "refutation"
    is_least = answer.optimum is not None and not len(assumptions)
    with contextlib.suppress(ServerFull):
        snapshot.script(
            "known/remember",
            _KEYS,
            name=name,
            payload=codec.encode(answer),
            literals=literals,
            positions=",".join(f"{shard}:{at}" for shard, at in snapshot.positions.items()),
            size=snapshot.size,
            best=str(answer.optimum) if is_least else "",
            most_cores=KEPT_CORES,
        )


def _packed(literals: Ints) -> bytes:
    return distinct(literals).astype("<i4").tobytes()
