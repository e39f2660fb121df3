"""Random produce, withdraw, submit, cancel, result and kills. No stored answer is ever stale."""

from collections import Counter
from random import Random

import pytest

from amobus.store.durability import DURABLE_OPTIONS
from benchmarks.rigs.mixed_calls import MixedCalls
from benchmarks.rigs.rig import Rig

OPTIONS = ("--lease", "0.5", "--slots", "2")


@pytest.mark.parametrize(
    "seeds", [range(3), pytest.param(range(3, 9), marks=pytest.mark.soak)], ids=["few", "more"]
)
def test_every_answer_is_that_of_a_fresh_solver_on_its_input(seeds):
    def kill():
        if chance.random() < 0.2:
            rig.kill_server()
            rig.start_server()
        else:
            stage, process = rig.workers.pop(chance.randrange(3))
            process.kill()
            rig.start_worker(stage, *OPTIONS)
        seen["kills"] += 1

    chance, seen = Random(0), Counter()
    with Rig(DURABLE_OPTIONS) as rig:
        rig.start_workers(*OPTIONS)
        for seed in seeds:
            seen.update(MixedCalls(rig.bus, "job", seed, kill).run(calls=30))
        assert rig.job_keys() == []
    assert {"kills", "done", "failed", "SAT", "UNSAT", "remembered SAT"} <= set(seen)
