"""How near a server is to its memory limit."""

from typing import Any

from redis.exceptions import ResponseError

from amobus.server.connection import Bus
from amobus.server.replicas import primary_of


def fullness(bus: Bus, key: str) -> float:
    """The share of `maxmemory` in use where the key is. 0 if there is no limit, or it is hidden."""

    def read(client: Any) -> float:
        try:
            memory = primary_of(client, key)[1].info("memory")
        except ResponseError:
            return 0.0
        used = memory.get("used_memory", 0) - memory.get("mem_not_counted_for_evict", 0)
        return float(used / memory["maxmemory"]) if memory.get("maxmemory") else 0.0

    return bus.call(read)
