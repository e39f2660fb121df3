"""A whole client that needs only redis and msgpack: docs/protocol.md, followed step by step.

    python examples/foreign_producer.py URL JOB

It adds three pigeons and two holes to the job, asks about that, and prints the answer.
"""

import secrets
import struct
import sys
import time
import zlib
from collections.abc import Sequence
from itertools import combinations
from typing import Any
from urllib.parse import quote

import msgpack
import redis

DURABLE = {"appendonly": "yes", "appendfsync": "always", "no-appendfsync-on-rewrite": "no"}


def int32s(values: Sequence[int]) -> bytes:
    return struct.pack(f"<{len(values)}i", *values)


def from_int32s(data: bytes) -> list[int]:
    return [value for (value,) in struct.iter_unpack("<i", data)]


class Client:
    def __init__(self, url: str, job: str) -> None:
        self.server: Any = redis.Redis.from_url(url)
        self.job, self.prefix = job, "amoflow:{" + quote(job, safe="") + "}:"

    def publish(self, mutexes: list[tuple[int, int]], clauses: list[list[int]]) -> None:
        message = msgpack.packb(
            {
                "format": 1,
                "kind": "input",
                "mutexes": int32s([literal for mutex in mutexes for literal in mutex]),
                "clauses": {
                    "sizes": int32s([len(clause) for clause in clauses]),
                    "literals": int32s([literal for clause in clauses for literal in clause]),
                },
            }
        )
        server, job = self.server, self.prefix + "job"
        is_durable = server.config_get(*DURABLE) == DURABLE
        run = server.info("server")["run_id"]
        with server.pipeline(transaction=True) as step:
            step.hsetnx(job, "format", "1")
            step.hsetnx(job, "id", secrets.token_hex(8))
            if not is_durable:
                step.hsetnx(job, "run", run)
            step.xadd(self.prefix + "input:0", {"message": message}, id="0-*")
            step.hincrby(job, "entries:input:0", 1)
            step.hincrby(job, "checksum:input:0", zlib.crc32(message))
            step.hincrby(job, "mutexes", len(mutexes))
            step.hincrby(job, "clauses", len(clauses))
            step.execute()
        server.xadd("amoflow:{+}:clusterer:queue", {"ticket": f"0:bands@{self.job}"})

    def submit(self, assumptions: Sequence[int] = (), **options: object) -> str:
        """Returns the request's id."""
        if not self.server.hexists(self.prefix + "job", "id"):
            raise LookupError(f"there is no job {self.job!r}")
        request = secrets.token_hex(8)
        fields = {"format": 1, "kind": "request", "assumptions": int32s(assumptions), **options}
        self.server.hsetnx(self.prefix + "submitted", f"request:{request}", msgpack.packb(fields))
        self._tell_workers()
        return request

    def read(self, request: str) -> dict[str, Any]:
        """Its state, and its answer or its best model so far."""
        kinds = ("request", "state", "failure", "answer", "incumbent")
        names = [f"{kind}:{request}" for kind in kinds]
        asked, state, failure, *messages = self.server.hmget(self.prefix + "submitted", names)
        if asked is None:
            raise LookupError(f"job {self.job!r} has no request {request!r}")
        answer, best = (msgpack.unpackb(message or msgpack.packb({})) for message in messages)
        cost = answer.get("optimum") or best.get("cost")
        return {
            "state": (state or b"waiting").decode(),
            "failure": failure and failure.decode(),
            "status": "SAT" if best else answer.get("status", "UNKNOWN"),
            "model": from_int32s(answer.get("model") or best.get("model", b"")),
            "core": from_int32s(answer.get("core", b"")),
            "cost": cost and int(cost),
        }

    def wait(self, request: str) -> dict[str, Any]:
        while (found := self.read(request))["state"] in ("waiting", "running"):
            time.sleep(0.05)
        return found

    def cancel(self, request: str) -> None:
        self.server.hset(self.prefix + "submitted", f"cancel:{request}", 1)
        self._tell_workers()

    def _tell_workers(self) -> None:
        self.server.xadd("amoflow:{+}:solver:queue", {"ticket": f"submitted@{self.job}"})


if __name__ == "__main__":
    client, pigeons = Client(sys.argv[1], sys.argv[2]), [[1, 2], [3, 4], [5, 6]]
    holes = zip(*pigeons, strict=True)
    client.publish([mutex for hole in holes for mutex in combinations(hole, 2)], pigeons)
    request = client.submit(timeout=60)
    try:
        print(client.wait(request))
    except KeyboardInterrupt:
        client.cancel(request)
