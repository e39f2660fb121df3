"""One time step's cover, shifted to the others."""

import random

import pytest

from amobus.formula.rows import ints
from amobus.wire import codec
from amobus.wire.keys import FOR_SOLVING
from amobus.wire.messages import CliqueEvent
from amobus.wire.pieces import live_pieces
from clusterer.clustering import Clustering
from clusterer.detectors import cover, time_steps
from clusterer.graph._graph import Graph
from tests.clusterer.test_groups import batch, implied
from tests.support import pairs_of, random_groups

WIDTH, STEPS = 40, 8


@pytest.fixture(autouse=True)
def small_plans_count(monkeypatch):
    monkeypatch.setattr(time_steps, "LEAST_EDGES", 0)


def plan(chance):
    """Each step also has a few mutexes with the next."""
    step = random_groups(chance, WIDTH)
    step += [(chance.randint(1, WIDTH), -WIDTH - chance.randint(1, WIDTH)) for _ in range(5)]
    return [
        tuple(x + t * WIDTH * (1 if x > 0 else -1) for x in mutex)
        for t in range(STEPS)
        for mutex in step
    ]


def steps_in(mutexes):
    graph = Graph()
    graph.stage(ints(x for mutex in mutexes for x in mutex))
    graph.rebuild()
    return time_steps.take_time_steps(graph)


def test_the_steps_of_a_plan_are_found_and_those_of_no_other_graph():
    for seed in range(10):
        shifts = steps_in(plan(random.Random(seed))).shifts.tolist()
        assert shifts in [list(range(0, count * WIDTH, WIDTH)) for count in (STEPS - 1, STEPS)]
        assert steps_in(random_groups(random.Random(seed), WIDTH * 3)) is None


def test_equal_hashes_do_not_make_steps_equal(monkeypatch):
    mutexes = plan(random.Random(0))
    profile = time_steps.profile
    hashes = []
    monkeypatch.setattr(time_steps, "profile", lambda g: hashes.append(profile(g)) or hashes[0])
    whole = steps_in(mutexes).shifts.tolist()
    missing = set(mutexes[len(mutexes) // 2 + 20])
    assert len(steps_in([m for m in mutexes if set(m) != missing]).shifts) == len(whole) - 1


def test_the_cover_stays_exact_as_more_mutexes_arrive(monkeypatch):
    repeats, repeat = [], time_steps.TimeSteps.repeat
    monkeypatch.setattr(time_steps.TimeSteps, "repeat", lambda *a: repeats.append(1) or repeat(*a))
    monkeypatch.setattr(cover, "LARGE_INSTALMENT", 1e9)
    monkeypatch.setattr(cover, "RETIRED_PAIRS_PER_MUTEX", 1e9)
    for seed in range(15):
        chance = random.Random(seed)
        state, events, so_far = Clustering(FOR_SOLVING), [], []
        for mutexes in (plan(chance), *(random_groups(chance, 60 + 20 * n) for n in range(3))):
            state.add(batch(mutexes))
            so_far += mutexes
            revision = state.settle()
            sent = [codec.decode(codec.encode(e), CliqueEvent, "") for e in revision.events]
            events = sent if revision.restart else events + sent
            pieces = live_pieces(events)
            assert implied(pieces) == pairs_of(so_far)
            assert sum(part.live.sum() for part in pieces) == state.live_pieces
    assert len(repeats) == 15
