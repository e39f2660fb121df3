"""Kills of solver workers that have a task."""

import random

from amobus.scheduling.scheduler import Scheduler
from benchmarks.rigs.rig import Rig

WORKER_OPTIONS = ("--lease", "0.5")


def kill_a_busy_solver(rig: Rig, choose: random.Random) -> bool:
    """False if there is none. Another takes its place."""
    busy = {w.name for w in Scheduler(rig.bus, "solver").worker_status().workers if w.running}
    if not (victims := [worker for worker in rig.workers if rig.name_of(*worker) in busy]):
        return False
    victim = choose.choice(victims)
    victim[1].kill()
    rig.workers.remove(victim)
    rig.start_worker("solver", *WORKER_OPTIONS)
    return True
