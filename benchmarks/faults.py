"""Keeps jobs running while workers, clients, connections and servers are broken at random."""

import argparse
import contextlib
import itertools
import logging
import random
import re
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import psutil

from amobus.errors import Superseded
from amobus.server.connection import Bus
from amobus.store.durability import DURABLE_OPTIONS
from amobus.store.jobs import Job
from amobus.wire.keys import STAGES, job_prefix, stage_prefix
from benchmarks.rigs import clients
from benchmarks.rigs.forking import ForkingClient
from benchmarks.rigs.rig import Rig, eventually
from benchmarks.rigs.topologies import Cluster, Replicated
from benchmarks.rigs.workloads import STUCK_SECONDS

Fault = tuple[str, str]

LEASE_SECONDS = 1.5
_COMMON_FAULTS = (
    *itertools.product(("kill", "pause", "terminate"), STAGES),
    ("kill", "solver process"),
    ("drop", "connections"),
    ("fork", "client"),
    ("expire", "job"),
)
FAULTS: dict[type[Rig], tuple[Fault, ...]] = {
    Rig: (("restart", "server"),),
    Replicated: (("fail over", "primary"), ("crash", "primary")),
    Cluster: (("move", "scheduler's slot"), ("move", "job's slot"), ("restart", "server")),
}
_MAY_LINGER = re.compile(b"temporary|:request:|:result:")
_WORKER_OPTIONS = ("--lease", str(LEASE_SECONDS), "--slots", "2")
_CLIENTS = (clients.grow, clients.grow, clients.grow, clients.split, clients.expire, clients.submit)


@dataclass(frozen=True)
class Outcome:
    faults: Counter[Fault]
    jobs: Counter[str]  # By how they ended.
    takeovers: int
    leaked_keys: list[bytes]
    expiring_keys: int  # Of unnamed solvers and requests, closed while their server was away.


def one_round(servers: type[Rig]) -> list[Fault]:
    """The faults that only this kind of deployment can have come twice."""
    return [*_COMMON_FAULTS, *FAULTS[servers] * 2]


def survive(
    servers: type[Rig], faults: int, seed: int, binary: str = "", pace: float = 1
) -> Outcome:
    """Raises on a wrong answer, an inexact cover, or a job that is stuck or has failed.

    A `pace` below 1 saves time and CPU: pauses and outages shrink, and clients rest between jobs.
    """
    choose, done, numbers = random.Random(seed), threading.Event(), itertools.count()
    kinds = one_round(servers)
    rounds = (choose.sample(kinds, len(kinds)) for _ in itertools.count())
    plan = list(itertools.islice(itertools.chain.from_iterable(rounds), faults))
    with servers(DURABLE_OPTIONS, binary) as rig, ThreadPoolExecutor(len(_CLIENTS)) as threads:
        rig.start_workers(*_WORKER_OPTIONS, stages=STAGES * 2)
        forking = ForkingClient(rig, seed)

        begun = Counter[int]()

        def keep_asking(client: int) -> Counter[str]:
            endings = Counter[str]()
            with contextlib.closing(Bus(rig.url)) as bus:
                while not done.is_set():
                    begun[client] += 1
                    endings[_CLIENTS[client](bus, _job_name(client), seed + next(numbers))] += 1
                    done.wait(1 - pace)
            return endings

        running = [threads.submit(keep_asking, client) for client in range(len(_CLIENTS))]

        def has_ended() -> bool:
            return any(client.done() for client in running)

        def have_gone_on() -> bool:
            return all(begun[c] > 1 for c, work in enumerate(_CLIENTS) if work is clients.grow)

        try:
            for number, (action, target) in enumerate(plan, 1):
                time.sleep(pace * choose.uniform(0.3, 1.2))
                if number == len(plan):
                    # On a busy machine all the faults could fall within each client's first job.
                    eventually(lambda: has_ended() or have_gone_on(), STUCK_SECONDS)
                if action == "fork":
                    forking.fork()
                else:
                    _inject(rig, action, target, choose, pace)
                if has_ended():
                    break
        finally:
            done.set()
        jobs = sum((client.result() for client in running), Counter[str]())
        forking.finish()
        takeovers = rig.log.read_text().count("fell silent")
        left = rig.job_keys()
        leaked = [
            key for key in left if not _MAY_LINGER.search(key) or rig.command("TTL", key) == -1
        ]
        return Outcome(Counter(plan), jobs, takeovers, leaked, len(left) - len(leaked))


def _job_name(client: int) -> str:
    """Each client's jobs have one name, so that a slot which is moved is one in use."""
    return f"job-{client}"


def _inject(rig: Rig, action: str, target: str, choose: random.Random, pace: float) -> None:
    if isinstance(rig, Cluster) and action == "move":
        job = job_prefix(_job_name(choose.randrange(len(_CLIENTS))))
        key = job if target == "job's slot" else stage_prefix("solver")
        rig.move_slot(key.encode(), pause=choose.uniform(0, 0.1))
    elif isinstance(rig, Replicated) and action == "fail over":
        rig.fail_over()
    elif target in ("server", "primary"):
        rig.kill_server()
        time.sleep(choose.uniform(0, (1 + pace) * LEASE_SECONDS))
        rig.start_server()
    elif action == "expire":
        with contextlib.suppress(Superseded):
            Job.open(rig.bus, _job_name(_CLIENTS.index(clients.expire))).renew(0.001)
    elif target == "connections":
        rig.drop_connections()
    elif target == "solver process":
        solvers = [psutil.Process(p.pid) for stage, p in rig.workers if stage == "solver"]
        for child in (child for solver in solvers for child in solver.children(recursive=True)):
            with contextlib.suppress(psutil.Error):
                if child.name() != "sh":  # Those only watch.
                    child.kill()
    else:
        victim = choose.choice([worker for worker in rig.workers if worker[0] == target])
        process = victim[1]
        if action == "pause":
            process.send_signal(signal.SIGSTOP)
            threading.Timer(2 * LEASE_SECONDS, process.send_signal, [signal.SIGCONT]).start()
        else:
            process.send_signal(signal.SIGKILL if action == "kill" else signal.SIGTERM)
            rig.workers.remove(victim)
            rig.start_worker(target, *_WORKER_OPTIONS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--server", default="", help="a server binary, in place of Valkey")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    leaked = 0
    for number, servers in enumerate(FAULTS):
        share, started = len(range(number, arguments.faults, len(FAULTS))), time.monotonic()
        outcome = survive(servers, share, arguments.seed, arguments.server)
        for fault, count in sorted(outcome.faults.items()):
            print(f"{count:4}", *fault)
        for ending, count in sorted(outcome.jobs.items()):
            print(f"{count:4} jobs {ending}")
        print(
            f"{servers.__name__}: {outcome.jobs.total()} jobs after "
            f"{outcome.faults.total()} faults and {outcome.takeovers} takeovers "
            f"in {time.monotonic() - started:.0f} s; "
            f"{len(outcome.leaked_keys)} keys leaked, {outcome.expiring_keys} left to expire",
            flush=True,
        )
        leaked += len(outcome.leaked_keys)
    raise SystemExit(bool(leaked))


if __name__ == "__main__":
    main()
