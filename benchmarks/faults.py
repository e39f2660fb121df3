"""Runs jobs without a pause while workers, connections and the server are broken at random."""

import argparse
import contextlib
import itertools
import logging
import random
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import psutil

from amobus.connection import Bus
from amobus.keys import STAGES
from benchmarks.rig import Rig
from benchmarks.workloads import Workload

LEASE_SECONDS = 1.5
FAULTS = (
    *itertools.product(("kill", "pause", "terminate"), STAGES),
    ("kill", "solver process"),
    ("restart", "server"),
    ("drop", "connections"),
)
_WORKER_OPTIONS = ("--lease", str(LEASE_SECONDS))
_CLIENTS = 4


@dataclass(frozen=True)
class Outcome:
    faults: Counter[tuple[str, str]]
    jobs: int
    takeovers: int
    leaked_keys: list[bytes]


def survive(faults: int, seed: int, binary: str = "") -> Outcome:
    """Raises on a wrong answer, an inexact cover, or a job that is stuck or has failed."""
    choose, done, numbers = random.Random(seed), threading.Event(), itertools.count()
    rounds = (choose.sample(FAULTS, len(FAULTS)) for _ in itertools.count())
    plan = list(itertools.islice(itertools.chain.from_iterable(rounds), faults))
    durable = ["--appendonly", "yes", "--appendfsync", "always"]
    with Rig(durable, binary) as rig, ThreadPoolExecutor(_CLIENTS) as clients:
        rig.start_workers(*_WORKER_OPTIONS, stages=STAGES * 2)

        def keep_asking() -> None:
            with contextlib.closing(Bus(rig.url)) as bus:
                while not done.is_set():
                    number = next(numbers)
                    workload = Workload.pigeons(seed + number, holes=5 + number % 4)
                    workload.run(bus, f"job-{number}", instalments=8, pause=0.01)

        running = [clients.submit(keep_asking) for _ in range(_CLIENTS)]
        try:
            for action, target in plan:
                time.sleep(choose.uniform(0.3, 1.2))
                _inject(rig, action, target, choose)
                if any(client.done() for client in running):
                    break
        finally:
            done.set()
        for client in running:
            client.result()
        takeovers = rig.log.read_text().count("fell silent")
        return Outcome(Counter(plan), next(numbers), takeovers, rig.job_keys())


def _inject(rig: Rig, action: str, target: str, choose: random.Random) -> None:
    if target == "server":
        rig.kill_server()
        time.sleep(choose.uniform(0, 2 * LEASE_SECONDS))
        rig.start_server()
    elif target == "connections":
        rig.drop_connections()
    elif target == "solver process":
        solvers = [psutil.Process(p.pid) for stage, p in rig.workers if stage == "solver"]
        for child in (child for solver in solvers for child in solver.children()):
            with contextlib.suppress(psutil.Error):
                if "solver_worker.child" in child.cmdline():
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
    started = time.monotonic()
    outcome = survive(arguments.faults, arguments.seed, arguments.server)
    for fault, count in sorted(outcome.faults.items()):
        print(f"{count:4}", *fault)
    print(
        f"{outcome.jobs} jobs right after {outcome.faults.total()} faults and {outcome.takeovers} "
        f"takeovers in {time.monotonic() - started:.0f} s; {len(outcome.leaked_keys)} keys leaked"
    )
    raise SystemExit(bool(outcome.leaked_keys))


if __name__ == "__main__":
    main()
