"""A producer that needs only redis and msgpack: docs/protocol.md, followed step by step.

    python examples/foreign_producer.py URL JOB

It adds three pigeons and two holes to the job, which `amoflow solve --job JOB` then refutes.
"""

import secrets
import struct
import sys
import zlib
from itertools import combinations
from urllib.parse import quote

import msgpack
import redis

DURABLE = {"appendonly": "yes", "appendfsync": "always", "no-appendfsync-on-rewrite": "no"}


def int32s(values: list[int]) -> bytes:
    return struct.pack(f"<{len(values)}i", *values)


def publish(url: str, job: str, mutexes: list[tuple[int, int]], clauses: list[list[int]]) -> None:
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
    prefix = "amoflow:{" + quote(job, safe="") + "}:"
    server = redis.Redis.from_url(url)
    is_durable = server.config_get(*DURABLE) == DURABLE
    run = server.info("server")["run_id"]
    with server.pipeline(transaction=True) as step:
        step.hsetnx(prefix + "job", "format", "1")
        step.hsetnx(prefix + "job", "id", secrets.token_hex(8))
        if not is_durable:
            step.hsetnx(prefix + "job", "run", run)
        step.xadd(prefix + "input:0", {"message": message}, id="0-*")
        step.hincrby(prefix + "job", "entries:input:0", 1)
        step.hincrby(prefix + "job", "checksum:input:0", zlib.crc32(message))
        step.hincrby(prefix + "job", "mutexes", len(mutexes))
        step.hincrby(prefix + "job", "clauses", len(clauses))
        step.execute()
    server.xadd("amoflow:{+}:clusterer:queue", {"ticket": f"0:bands@{job}"})


if __name__ == "__main__":
    pigeons = [[1, 2], [3, 4], [5, 6]]
    holes = zip(*pigeons, strict=True)
    publish(sys.argv[1], sys.argv[2], [m for hole in holes for m in combinations(hole, 2)], pigeons)
