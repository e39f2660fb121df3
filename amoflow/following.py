"""A job's cover as a live series of cliques added and retired."""

from collections import Counter
from collections.abc import Iterator

from amobus.covers import CoverRequest
from amobus.jobs import Job
from amobus.keys import Lane
from amobus.logs import Position
from amobus.messages import CliqueEvent, Request
from amobus.requests import OpenRequest, await_more_input

Clique = tuple[int, ...]


class _LaneView:
    def __init__(self) -> None:
        self.edition, self.position = "", Position()
        self._pieces: dict[int, Clique] = {}
        self._added = 0

    def apply(self, edition: str, events: Iterator[CliqueEvent], changes: Counter[Clique]) -> None:
        """Counts each clique up when added and down when retired, so a new edition that keeps
        a clique reports nothing about it."""
        if edition != self.edition:
            changes.subtract(self._pieces.values())
            self.edition, self._pieces, self._added = edition, {}, 0
        for event in events:
            changes.subtract(self._pieces.pop(piece) for piece in event.retired.tolist())
            for literals in event.cliques:
                clique = self._pieces[self._added] = tuple(sorted(literals, key=abs))
                changes[clique] += 1
                self._added += 1


def follow_cover(job: Job, request: Request) -> Iterator[tuple[list[Clique], list[Clique]]]:
    """For each step of the input: the cliques added, and those retired."""
    views: dict[Lane, _LaneView] = {}
    while True:
        changes: Counter[Clique] = Counter()
        with OpenRequest(job, request) as asked:
            covers = CoverRequest(asked.snapshot).wait(asked.keep_waiting)
            for lane, cover in covers.lanes.items():
                view = views.setdefault(lane, _LaneView())
                since = view.position if view.edition == cover.edition else None
                view.apply(cover.edition, covers.events(lane, since), changes)
                view.position = Position(cover.events, cover.checksum)
        yield list((+changes).elements()), list((-changes).elements())
        await_more_input(asked.snapshot)
