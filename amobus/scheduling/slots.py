"""How jobs share a stage's slots with their extra tasks, which can be started and ended at will.

Each decision follows from a status alone, so that all workers come to the same one.
"""

from collections import Counter
from collections.abc import Callable

from amobus.scheduling.scheduler import Ticket, WorkerStatus

IsExtra = Callable[[Ticket], bool]


def must_make_way(status: WorkerStatus, ticket: Ticket, is_extra: IsExtra) -> bool:
    """A worker with more tasks than slots sheds extra ones, of the jobs that run most."""
    load = _load(status)
    for worker in status.workers:
        if ticket in worker.tickets:
            extras = sorted(filter(is_extra, worker.tickets), key=lambda t: (-load[t.job], str(t)))
            return ticket in extras[: max(0, worker.running - worker.slots)]
    return False


def openings(status: WorkerStatus, job: str, is_extra: IsExtra) -> list[str]:
    """A worker for each task that the job may add: free slots, or else one of a larger job's."""
    free = [w.name for w in status.workers for _ in range(w.slots - w.running)]
    if free or status.waiting:
        return free[status.waiting :]
    load = _load(status)
    donors = [
        (load[ticket.job], worker.name)
        for worker in status.workers
        for ticket in worker.tickets
        if worker.running == worker.slots and is_extra(ticket) and load[ticket.job] > load[job] + 1
    ]
    return [max(donors)[1]] if donors else []


def better_placed(status: WorkerStatus, full: str, is_extra: IsExtra) -> str:
    """For a task that came to a full worker with no extra one to shed: a worker that has room."""
    room = {w.name: w.slots - sum(not is_extra(t) for t in w.tickets) for w in status.workers}
    best = max(room, key=room.__getitem__, default="")
    return best if room.get(full, 1) <= 0 < room[best] else ""


def _load(status: WorkerStatus) -> Counter[str]:
    return Counter(ticket.job for worker in status.workers for ticket in worker.tickets)
