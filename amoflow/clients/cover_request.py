"""Asking a job for its cover: once, or as a live series of cliques added and retired."""

import dataclasses
from collections import Counter
from collections.abc import Iterator

from amobus.formula.rows import Rows, ints
from amobus.store.covers import CoverRequest, Covers
from amobus.store.damage import HeldInput
from amobus.store.jobs import Job
from amobus.store.logs import Position
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest, Snapshot, await_more_input, under_request
from amobus.system.temporary import Spool
from amobus.wire.keys import Lane
from amobus.wire.messages import CliqueEvent, Input, Request
from amoflow.requests.cover_result import CoverResult, Remainder
from solver_worker.building.assembly import Reencoding, find_cover

Clique = tuple[int, ...]


def examine(
    job: Job,
    request: Request,
    publisher: Publisher | None,
    encode: bool,
    published: Remainder | None = None,
    in_parts: bool = False,
) -> CoverResult:
    """Without `encode`, no encoder is asked and nothing is substituted.

    A caller that has `published` the whole job itself need not have it read back. A result
    `in_parts` waits in temporary files, so that memory follows the largest shard and not the job.
    """
    options = request.encoding_options if encode else None

    def reencoding(covers: Covers, asked: OpenRequest) -> Reencoding:
        asked.keep_waiting()
        return Reencoding(*covers.contents(options, asked.keep_waiting))

    def read(asked: OpenRequest) -> CoverResult:
        asked.snapshot.require_whole()
        pending = CoverRequest(asked.snapshot)
        remainder = published or _read_remainder(asked, in_parts)
        covers = pending.wait(asked.keep_waiting)
        parts = list(covers.parts()) if in_parts else [covers]
        reencodings = (reencoding(part, asked) for part in parts)
        return remainder.cover(reencodings, spooled=len(parts) > 1)

    return under_request(job, request, read, publisher=publisher)


def _read_remainder(asked: OpenRequest, spooled: bool) -> Remainder:
    remainder = Remainder(clauses=Spool() if spooled else [])
    for batch in asked.snapshot.inputs():
        asked.keep_waiting()
        remainder.add(batch)
    return remainder


class _LaneView:
    def __init__(self) -> None:
        self.edition, self.position = "", Position()
        self._pieces: dict[int, Clique] = {}
        self._added = 0

    def restart(self, edition: str, changes: Counter[Clique]) -> None:
        changes.subtract(self._pieces.values())
        self.edition, self._pieces, self._added = edition, {}, 0

    def apply(self, events: list[CliqueEvent], changes: Counter[Clique]) -> None:
        """Counts each clique up when added and down when retired, so a new edition that keeps
        a clique reports nothing about it."""
        for event in events:
            changes.subtract(self._pieces.pop(piece) for piece in event.retired.tolist())
            for literals in event.cliques:
                clique = self._pieces[self._added] = tuple(sorted(literals, key=abs))
                changes[clique] += 1
                self._added += 1


def follow_cover(job: Job, request: Request) -> Iterator[tuple[list[Clique], list[Clique]]]:
    """For each step of the input: the cliques added, and those retired."""
    views: dict[Lane, _LaneView] = {}
    changes: Counter[Clique] = Counter()

    def catch_up(asked: OpenRequest) -> Snapshot:
        covers = CoverRequest(asked.snapshot).wait(asked.keep_waiting)
        for lane, cover in covers.lanes.items():
            view = views.setdefault(lane, _LaneView())
            same = view.edition == cover.edition and view.position.entries <= cover.events
            # Read whole first, so that a view is never left half changed.
            events = list(covers.events(lane, view.position if same else None))
            if not same:
                view.restart(cover.edition, changes)
            view.apply(events, changes)
            view.position = Position(cover.events, cover.checksum)
        return asked.snapshot

    while True:
        snapshot = under_request(job, request, catch_up)
        yield list((+changes).elements()), list((-changes).elements())
        changes.clear()
        await_more_input(snapshot)


def export(job: Job, request: Request, encode: bool) -> tuple[CoverResult, list[str]]:
    """The input of a job that the workers cannot serve, and what is missing.

    It looks for no cliques, since that may be what crashed.
    """
    held, remainder, declared = HeldInput(job), Remainder(clauses=Spool()), []
    for batch in held.batches():
        clauses = Rows.join([batch.clauses, Rows.uniform(-batch.mutexes, 2)])
        remainder.add(dataclasses.replace(batch, mutexes=ints(), clauses=clauses, places=ints()))
        if len(batch.groups):
            declared.append(Input(groups=batch.groups))
    return remainder.cover([find_cover(declared, request, encode)]), held.missing()
