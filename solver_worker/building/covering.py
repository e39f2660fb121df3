"""The clusterer and the encoder, called directly."""

import time
from collections.abc import Iterable

from amobus.wire.messages import Input, Request
from amobus.wire.pieces import live_pieces
from clusterer.clustering import Clustering
from encoder_worker.batching import encode_event
from solver_worker.building.assembly import Reencoding


def find_cover(batches: Iterable[Input], request: Request, encodes: bool = True) -> Reencoding:
    """Each batch is clustered as it comes. Unless it `encodes`, nothing is substituted."""
    clustering, seconds = Clustering(request.detector), 0.0
    for batch in batches:
        started = time.monotonic()
        clustering.add(batch)
        seconds += time.monotonic() - started
    started = time.monotonic()
    pieces = live_pieces(clustering.settle().events)
    seconds += time.monotonic() - started
    del clustering  # Its graph is the largest thing here.
    options = request.encoding_options
    encoded = [encode_event(part.event, options) for part in pieces] if encodes else None
    return Reencoding(pieces, encoded, seconds)
