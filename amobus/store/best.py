"""The best model and lower bound of a question. They outlive its requests and their workers."""

from amobus.store.jobs import Job
from amobus.store.leases import Lease
from amobus.store.requests import Snapshot
from amobus.wire import codec
from amobus.wire.keys import SUBMITTED, result_log
from amobus.wire.messages import Best, Incumbent, LowerBound

KEPT_QUESTIONS = 8  # Of a job, beside those that are being asked.
_DIGITS = 40  # Lua has no large integers, so it compares costs as text of one length.


def stored_best(snapshot: Snapshot) -> Best:
    return _parse(_fields(snapshot.job, snapshot.question))


def previous_best(snapshot: Snapshot) -> tuple[Snapshot, Best] | None:
    """Of the other question that was last asked of the job."""
    job = snapshot.job
    listed = job.bus.call(lambda client: client.hget(job.key("job"), "questions")) or b""
    others = [other for other in listed.decode().split() if other != snapshot.question]
    fields = _fields(job, others[0]) if others else {}
    return (Snapshot.parse(job, fields), _parse(fields)) if fields else None


class BestExchange:
    """For one strategy. What it adds reaches the client, and the other strategies."""

    def __init__(self, lease: Lease, snapshot: Snapshot) -> None:
        self._lease, self._question = lease, snapshot.question
        self._log = result_log(lease.task.partition(":")[0])
        # For `status`.
        self._scope = "" if len(snapshot.request.assumptions) else str(snapshot.size)
        self.best = Best()

    def exchange(
        self, incumbent: Incumbent | None = None, bound: LowerBound | None = None
    ) -> Best | None:
        """The best of all. None if a model costs less than a lower bound, which is dropped."""
        known = self.best.incumbent
        agrees, *news = self._lease.script(
            "request/improve",
            [f"best:{self._question}", self._log, SUBMITTED],
            question=self._question,
            scope=self._scope,
            log=self._log,
            kept=KEPT_QUESTIONS,
            cost=_padded(incumbent),
            incumbent=codec.encode(incumbent) if incumbent else b"",
            bound=_padded(bound),
            lower_bound=codec.encode(bound) if bound else b"",
            known_cost=_padded(known),
        )
        stored = _parse(dict(zip((b"incumbent", b"lower-bound"), news, strict=True)))
        self.best = Best(stored.incumbent or known, stored.bound)
        return self.best if agrees else None


def _padded(message: Incumbent | LowerBound | None) -> str:
    return str(message.cost).zfill(_DIGITS) if message else ""


def _fields(job: Job, question: str) -> dict[bytes, bytes]:
    fields: dict[bytes, bytes] = job.bus.call(lambda c: c.hgetall(job.key(f"best:{question}")))
    return fields


def _parse(fields: dict[bytes, bytes]) -> Best:
    incumbent, bound = fields.get(b"incumbent"), fields.get(b"lower-bound")
    return Best(
        codec.decode(incumbent, Incumbent, "the best model") if incumbent else None,
        codec.decode(bound, LowerBound, "the lower bound") if bound else LowerBound(),
    )
