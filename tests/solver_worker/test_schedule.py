"""The policy of a race, with a clock that the test turns."""

from collections import Counter
from unittest import mock

from amobus.wire.messages import Request
from solver_worker.portfolio import schedule, slots
from solver_worker.portfolio.formula import Formula
from solver_worker.portfolio.schedule import SLICE, SMALL_BYTES, Starter, Turns
from solver_worker.strategies.context import NO_BOOST, Boost
from solver_worker.strategies.interface import Schedule


def test_a_newcomer_shuts_nobody_out_and_the_baseline_keeps_its_slot(monkeypatch):
    machine, had, now = slots.Slots(2, forks=None), Counter(), 0
    monkeypatch.setattr(slots, "time", type("Clock", (), {"monotonic": lambda: now}))
    for shares, turns in (([128, 16], 400), ([32], 30)):
        had.clear()
        for share in shares:
            machine.runs.append(run := slots.Run(Schedule(share=share), NO_BOOST, "request"))
            machine.set_state(run, computes=True)
        for _ in range(turns):
            now += SLICE
            machine.update()
            had.update(run.share for run in machine.runs if run.has_slot)
    assert had[128] == 30
    assert 9 <= had[16] <= 11


def test_requests_share_a_slot_evenly_whatever_their_strategies_shares(monkeypatch):
    machine, had, now = slots.Slots(1, forks=None), Counter(), 0
    monkeypatch.setattr(slots, "time", type("Clock", (), {"monotonic": lambda: now}))
    for owner, share in (("old", 128), ("old", 32), ("new", 1)):
        machine.runs.append(run := slots.Run(Schedule(share=share), NO_BOOST, owner, owner=owner))
        machine.set_state(run, computes=True)
    for _ in range(100):
        now += SLICE
        machine.update()
        had.update(run.own_share for run in machine.runs if run.has_slot)
    assert all(abs(had[share] - due) <= 1 for share, due in {1: 50, 128: 40, 32: 10}.items())


def test_the_baseline_has_its_own_slot_beside_any_share_unless_it_is_the_only_slot():
    runs = [
        Turns(Schedule(share=share), NO_BOOST, "request", computes=True) for share in (500, 400)
    ]
    own = Schedule(share=128, wants_own_slot=True)
    runs.append(baseline := Turns(own, NO_BOOST, "request", computes=True, virtual_time=9))
    assert schedule.slot_holders(runs, 2, is_new_slice=True) == [baseline, runs[0]]
    assert schedule.slot_holders(runs, 1, is_new_slice=True) == [runs[0]]


def test_a_boost_raises_a_share_until_its_seconds_are_spent():
    run = Turns(Schedule(share=2), Boost(8, 3.5), "request")
    for _ in range(6):
        run.charge(1)
    assert (run.virtual_time, run.plain_seconds) == (4 / 8 + 2 / 2, 2)


def test_on_a_large_formula_brief_strategies_queue_and_fall_behind():
    brief = Schedule(patience=1, queues=True)
    for size, is_large in ((SMALL_BYTES, True), (1000, False)):
        runs = first, second = [Turns(brief, NO_BOOST, "request", size) for _ in range(2)]
        runs.insert(0, Turns(brief, NO_BOOST, "another request", SMALL_BYTES))
        assert [schedule.may_start(run, runs) for run in (first, second)] == [True, not is_large]
        first.charge(2)
        assert schedule.has_fallen_behind(first, runs) == is_large
        first.boost = Boost(8, 10)  # It has found something.
        first.charge(1)
        assert schedule.may_start(second, runs)
        assert not schedule.has_fallen_behind(first, runs)


def started_by(starter, now, has_spare_slot):
    workers = mock.Mock(has_spare_slot=lambda: has_spare_slot)
    starter.step(now, workers, Formula([]))
    return [task for call in workers.start.call_args_list for task in call.args[0]]


def test_a_primary_that_is_to_be_kept_loads_before_the_others_start():
    starter = Starter(Request(keep_warm=True), "primary", is_warm=False, now=0)
    starter.note_cover(0.1)
    assert started_by(starter, 100, has_spare_slot=True) == []
    starter.note_loaded(100, cpu_seconds=100)
    starter.note_cover(100)  # As when it looks for guarded cliques, and builds nothing.
    assert started_by(starter, 101, has_spare_slot=False) == starter.others


def test_on_a_crowded_machine_the_head_start_is_longer():
    starter = Starter(Request(keep_warm=True), "primary", is_warm=False, now=0)
    starter.expect_cover_at_once()
    starter.note_loaded(1, cpu_seconds=0.05)
    assert started_by(starter, 1.9, has_spare_slot=True) == []
    assert started_by(starter, 3, has_spare_slot=True) == starter.others


def test_with_a_core_to_spare_nobody_waits_for_the_cover():
    for spare, expected in (
        (True, ["baseline", "strong", "search", "circuit", "count"]),
        (False, []),
    ):
        assert started_by(Starter(Request(), "primary", False, now=0), 0.1, spare) == expected
