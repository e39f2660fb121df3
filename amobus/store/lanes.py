"""What the owner of a lane reads and commits: the clusterer's covers, the encoder's batches."""

from collections.abc import Iterator
from dataclasses import dataclass

from amobus.store.leases import Lease
from amobus.store.logs import Position
from amobus.wire import codec
from amobus.wire.keys import EncodingOptions, Lane
from amobus.wire.messages import Cover


@dataclass(frozen=True)
class ClustererProgress:
    head: Position
    stops: list[Position]  # Of the open requests: none may be passed without a cover.
    wanted: int  # The last position at which someone waits for a cover.
    covered: int  # The position of the last cover.
    is_complete: bool  # No more input is expected.


def clusterer_progress(lease: Lease, lane: Lane, consumed: int) -> ClustererProgress:
    """Also tells waiting producers how far the clusterer has got."""
    where = {"shard": lane.shard, "lane": str(lane), "consumed": consumed}
    head, stops, *rest = lease.script("lease/clusterer_progress", (), **where)
    return ClustererProgress(Position.parse(head), sorted(set(map(Position.parse, stops))), *rest)


def is_settled(lease: Lease, lane: Lane) -> bool:
    """Whether all its input is covered."""
    found = clusterer_progress(lease, lane, 0)
    if found.head.entries > found.covered:
        return False
    # Its last owner may have died before saying so.
    clusterer_progress(lease, lane, found.head.entries)
    return True


def commit_cover(lease: Lease, lane: Lane, position: Position, cover: Cover) -> bool:
    """False if the server no longer holds the cover's events, or the input that it is of."""
    where = {"shard": lane.shard, "lane": str(lane), "position": str(position)}
    what = {"edition": cover.edition, "events": cover.events, "payload": codec.encode(cover)}
    return bool(lease.script("lease/commit_cover", [lane.covers], **where, **what)[0])


@dataclass(frozen=True)
class Backlog:
    """Events of one edition that have no batch yet under options that someone asked for."""

    edition: str
    options: EncodingOptions
    batches: int
    events: int


def encoder_backlog(lease: Lease, lane: Lane) -> Iterator[Backlog]:
    for log, batches, events in lease.script("lease/encoder_backlog", lane=str(lane))[0]:
        edition, encoding, min_clique = log.decode().removeprefix(f"batches:{lane}:").split(":")
        yield Backlog(edition, EncodingOptions(encoding, int(min_clique)), batches, events)
