"""Rigs of several servers, on loopback: a cluster, and a primary with a replica."""

import contextlib
import random
import time
from collections.abc import Callable, Sequence
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.crc import REDIS_CLUSTER_HASH_SLOTS, key_slot
from redis.retry import Retry

from amoflow.hosting.server import SOCKET_NAME, Server, server_binary
from benchmarks.rigs.rig import Rig, eventually, free_port

HOST = "127.0.0.1"


class Node:
    def __init__(self, rig: Rig, options: Sequence[str], binary: str) -> None:
        self.port = free_port()
        self.folder = rig.folder / str(self.port)
        self.folder.mkdir()
        self._lifeline, self._binary = rig.lifeline, binary
        self._options = ["--bind", HOST, "--port", str(self.port), *options]
        self.client: Any = redis.Redis(HOST, self.port, protocol=2, retry=Retry(NoBackoff(), 1))
        self.start()

    def start(self, *more: str) -> None:
        options = [*self._options, *more]
        self.process = Server(self._lifeline, self.folder, options, self._binary).process
        eventually(lambda: _answers(self.client.dbsize))

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def command(self, *words: str | bytes | int) -> Any:
        return self.client.execute_command(*words)


def _answers(command: Callable[[], object]) -> bool:
    with contextlib.suppress(redis.RedisError):
        command()
        return True
    return False


def _await_replication(primary: Node, replica: Node) -> None:
    def in_step() -> bool:
        sent, received = (node.client.info("replication") for node in (primary, replica))
        online = sent.get("slave0", {}).get("state") == "online"
        return bool(online and received.get("master_link_status") == "up")

    eventually(in_step)


class _Several(Rig):
    nodes: list[Node]

    def drop_connections(self) -> None:
        for node in self.nodes:
            node.client.client_kill_filter(_type="normal")


class Cluster(_Several):
    """Three primaries. The last starts with no slot, as a node that was just added does."""

    def _set_up(self) -> str:
        self.nodes = []
        for _ in range(3):
            self.nodes.append(self._new_node())
        half = REDIS_CLUSTER_HASH_SLOTS // 2
        self._owners = [self.nodes[slot // half] for slot in range(2 * half)]
        for number, node in enumerate(self.nodes[:2]):
            node.command("CLUSTER", "ADDSLOTSRANGE", number * half, (number + 1) * half - 1)
        self._await_agreement()
        return f"redis://{HOST}:{self.nodes[0].port}"

    def kill_server(self) -> None:
        self._killed = random.choice(self.nodes)
        self._killed.kill()

    def start_server(self) -> None:
        self._killed.start()
        self._await_agreement()

    def move_slot(self, key: bytes, pause: float = 0) -> int:
        """Moves the key's slot to the next node, key by key. Returns how many keys moved."""
        slot, moved = key_slot(key), 0
        source = self._owners[slot]
        target = self.nodes[self.nodes.index(source) - 1]
        source_id, target_id = (node.command("CLUSTER", "MYID") for node in (source, target))
        target.command("CLUSTER", "SETSLOT", slot, "IMPORTING", source_id)
        source.command("CLUSTER", "SETSLOT", slot, "MIGRATING", target_id)
        while keys := source.command("CLUSTER", "GETKEYSINSLOT", slot, 1):
            time.sleep(pause)
            source.command("MIGRATE", HOST, target.port, keys[0], 0, 60_000)
            moved += 1
        for node in dict.fromkeys([target, source, *self.nodes]):
            node.command("CLUSTER", "SETSLOT", slot, "NODE", target_id)
        self._owners[slot] = target
        self._await_agreement()
        return moved

    def add_replica(self, key: bytes) -> tuple[Node, Node]:
        """Returns the primary of the key's slot, and its new replica."""
        primary = self._owners[key_slot(key)]
        self.nodes.append(replica := self._new_node())
        self._await_agreement()
        replica.command("CLUSTER", "REPLICATE", primary.command("CLUSTER", "MYID"))
        _await_replication(primary, replica)
        return primary, replica

    def _new_node(self) -> Node:
        bus_port = free_port()
        options = f"--cluster-enabled yes --cluster-port {bus_port} --repl-diskless-sync-delay 0"
        # Otherwise a node that gives its last slot away turns into a replica.
        options += " --cluster-allow-replica-migration no"
        node = Node(self, [*self._options, *options.split()], self._binary)
        node.command("CLUSTER", "SET-CONFIG-EPOCH", len(self.nodes) + 1)
        for other in self.nodes:
            other.command("CLUSTER", "MEET", HOST, node.port, bus_port)
        return node

    def _await_agreement(self) -> None:
        def agreed() -> bool:
            views = [node.command("CLUSTER", "NODES").splitlines() for node in self.nodes]
            # A line has a node's id, then its epoch in column 6 and its slots from column 8.
            rows = [sorted((w[0], w[6], w[8:]) for w in map(bytes.split, view)) for view in views]
            up = all(b"state:ok" in node.command("CLUSTER", "INFO") for node in self.nodes)
            return up and all(row == rows[0] for row in rows)

        eventually(agreed)


class Replicated(_Several):
    """A primary and a replica behind one address. As with a proxy or a DNS name, a failover
    redirects new connections and leaves the open ones where they are."""

    def _set_up(self) -> str:
        options = [*self._options, "--repl-diskless-sync-delay", "0"]
        self.nodes = [Node(self, options, self._binary) for _ in range(2)]
        self.nodes[1].command("REPLICAOF", HOST, self.nodes[0].port)
        self.point_at_primary()
        _await_replication(*self.nodes)
        return f"unix://{self.folder / SOCKET_NAME}"

    def fail_over(self) -> None:
        """As planned: the old primary stays up, as a replica."""
        old, new = self.nodes
        old.command("FAILOVER", "TO", HOST, new.port)
        eventually(lambda: old.client.info("replication")["master_failover_state"] == "no-failover")
        self.nodes.reverse()
        self.point_at_primary()
        _await_replication(*self.nodes)

    def kill_server(self) -> None:
        """The replica takes over, with whatever had reached it."""
        self.nodes[0].kill()
        self.nodes.reverse()
        self.nodes[0].command("REPLICAOF", "NO", "ONE")
        self.point_at_primary()

    def start_server(self) -> None:
        self.nodes[1].start("--replicaof", HOST, str(self.nodes[0].port))
        _await_replication(*self.nodes)

    def point_at_primary(self) -> None:
        link = self.folder / "link"
        link.symlink_to(self.nodes[0].folder / SOCKET_NAME)
        link.replace(self.folder / SOCKET_NAME)


class Watched(Replicated):
    """A primary and a replica that are found through a Sentinel."""

    def _set_up(self) -> str:
        super()._set_up()
        port, settings = free_port(), self.folder / "sentinel.conf"
        settings.write_text(
            f"bind {HOST}\nport {port}\nrequirepass watch/word\n"
            f"sentinel monitor plans {HOST} {self.nodes[0].port} 1\n"
        )
        binary = self._binary or server_binary()
        with self.log.open("ab") as log:
            self.lifeline.spawn([binary, str(settings), "--sentinel"], stdout=log)
        self._sentinel: Any = redis.Redis(HOST, port, password="watch/word", protocol=2)
        eventually(lambda: _answers(self._sentinel.ping))
        eventually(lambda: self._sentinel.sentinel_slaves("plans"))
        # The first address is of a Sentinel that is down.
        addresses = f"{HOST}:{free_port()},{HOST}:{port}"
        return f"redis+sentinel://{addresses}/plans?sentinel_password=watch%2Fword"

    def fail_over(self) -> None:
        """Returns at once. For some seconds the old primary still takes writes, and loses them."""
        eventually(lambda: _answers(lambda: self._sentinel.sentinel_failover("plans")))
        self.nodes.reverse()
