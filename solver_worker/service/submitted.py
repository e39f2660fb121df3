"""What a primary does for a submitted request, in place of a client."""

import math
import time
from dataclasses import replace

from amobus.errors import InputError
from amobus.store.best import BestExchange
from amobus.store.requests import Snapshot
from amobus.store.responses import Responder
from amobus.wire.keys import FOR_SOLVING
from amobus.wire.messages import Answer, Request
from clusterer.detectors import LANE_DETECTORS
from encoder_worker.batching import KNOWN_ENCODINGS
from solver_worker.service.recall import recall
from solver_worker.solvers.table import SOLVERS
from solver_worker.strategies import all_strategy_names, primary_of


def settled(snapshot: Snapshot, soft_clauses: int) -> Snapshot:
    """With the request that `solve` would make. Another program may have written it."""
    request = snapshot.request
    for what, given, known in (
        ("detector", request.detector, LANE_DETECTORS),
        ("encoding", request.encoding, KNOWN_ENCODINGS),
        ("strategy", request.strategy, all_strategy_names()),
        ("solver", request.solver, SOLVERS),
    ):
        if given not in known:
            raise InputError(f"there is no {what} {given!r:.40}; choose from {', '.join(known)}")
    if request.proof or request.min_clique < 0:
        raise InputError("a submitted request takes no proof, and no negative min_clique")
    if (request.detector, request.encoding_options) == ("cover", Request().encoding_options):
        request = replace(request, detector=FOR_SOLVING)
    # If input may be missing, only UNSAT can be the answer.
    minimises = soft_clauses > 0 and not snapshot.doubt
    request = replace(
        request, minimises=minimises, keep_warm=True, remembers=True, client_solves=False
    )
    return replace(snapshot, request=request, counts=replace(snapshot.counts, soft=soft_clauses))


def start(snapshot: Snapshot, responder: Responder) -> float:
    """Returns its deadline, on the monotonic clock."""
    primary_of(request := snapshot.request)  # It may refuse.
    seconds = math.inf if request.timeout is None else request.timeout
    return time.monotonic() + seconds - responder.start(snapshot)


def recalled(snapshot: Snapshot, responder: Responder) -> Answer | None:
    """What the job remembers. Short of an answer, the request gets the best model so far."""
    answer = recall(snapshot, responder.report)
    if snapshot.request.minimises:
        if not answer:
            BestExchange(responder.lease, snapshot).exchange()
    elif answer and answer.status == "SAT" and snapshot.job.has_soft_clauses():
        return None  # Its producers did not count them, or they came later.
    return answer
