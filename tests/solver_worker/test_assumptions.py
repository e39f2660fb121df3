"""Assumptions as facts for every strategy, and the way back to a core."""

import dataclasses
from random import Random

import pytest

from amobus.formula.numbering import Variables
from amobus.formula.rows import Rows, ints, wholes
from amobus.wire.keys import FOR_SOLVING
from amobus.wire.messages import Input, Request
from solver_worker.analysis.analysis import analyse
from solver_worker.analysis.problem import Problem
from solver_worker.checking.claims import Checker, Claim
from solver_worker.checking.conditioning import condition
from solver_worker.checking.cores import check_core
from solver_worker.checking.original import Original, WrongAnswer
from solver_worker.cores.finding import with_core
from solver_worker.counting.refuting import count_quickly
from tests.guarded import guarded_pigeons, random_assumptions, random_guarded
from tests.schedules import one_machine
from tests.support import ask, original_of, pigeons, publish, satisfiable, satisfies


def all_clauses(original):
    encoded = original.bounds.encoded().clauses(Variables.following(5000))
    return list(Rows.join([original.as_clauses(), *encoded]))


def cases(count):
    for random in map(Random, range(count)):
        clauses, selectors = random_guarded(random)
        original = original_of(clauses)
        if random.random() < 0.5:
            literals = sorted({x for clause in clauses for x in clause})
            rows = [random.choices(literals, k=random.randint(3, 6)) for _ in range(2)]
            original.add(
                Input(groups=Rows.of(rows[:1]), bounds=Rows.of(rows[1:]), limits=ints([2]))
            )
        elif random.random() < 0.5:
            row = random.choices(sorted({x for clause in clauses for x in clause}), k=5)
            weights = wholes(random.randint(1, 5) for _ in row)
            original.add(Input(sums=Rows.of([row]), coefficients=weights, capacities=wholes([6])))
        yield original, random_assumptions(random, clauses, selectors)


def test_the_conditioned_formula_is_equivalent_to_the_input_with_its_assumptions():
    for original, assumed in cases(40):
        conditioned = condition(original, ints(assumed)).original
        for batch in conditioned.batches:
            batch.check()
        given = Original([*original.batches, Input(clauses=Rows.uniform(ints(assumed), 1))])
        for one, other in ((given, conditioned), (conditioned, given)):
            clauses, rows = all_clauses(one), set(map(frozenset, one.as_clauses()))
            new = (c for c in other.as_clauses() if frozenset(c) not in rows)
            assert not any(satisfiable(clauses, [-x for x in clause]) for clause in new)


def test_minisat_confirms_the_cores_of_bare_refutations_and_of_counts():
    refuted = counted = left_out = 0
    for original, assumed in cases(200):
        if satisfiable(clauses := all_clauses(original), assumed):
            continue
        conditioned = condition(original, ints(assumed)).original
        certificate = count_quickly(analyse(Problem.of(conditioned)), 0, 10)
        for found in {None, certificate}:
            claim = with_core(Claim("UNSAT", certificate=found), original, ints(assumed), True)
            core = Checker(original).answer(claim, Request(assumptions=ints(assumed))).core.tolist()
            assert not satisfiable(clauses, core)
            left_out += len(set(assumed)) - len(core)
        refuted, counted = refuted + 1, counted + bool(certificate)
    assert refuted > counted > 40
    assert left_out > 2 * refuted


def test_no_core_that_has_a_model_passes_the_check():
    rejected = 0
    for original, assumed in cases(120):
        if not satisfiable(clauses := all_clauses(original), assumed):
            claim = with_core(Claim("UNSAT"), original, ints(assumed), True)
            for dropped in claim.core.tolist():
                if satisfiable(clauses, (core := claim.core[claim.core != dropped]).tolist()):
                    with pytest.raises(WrongAnswer):
                        check_core(original, ints(assumed), core, claim.harmless)
                    rejected += 1
    assert rejected > 40


def test_a_forged_assignment_hides_no_assumption():
    original, request = original_of([[-1, 2, 3], [-2], [-3]]), Request(assumptions=ints([1]))
    for forged in ([], [1], [-1], [1, -1], [1, 2], [1, 2, -2, -3]):
        with pytest.raises(WrongAnswer, match="core"):
            Checker(original).answer(Claim("UNSAT", harmless=ints(forged)), request)


@pytest.mark.parametrize("counters", [False, True])
def test_a_count_needs_one_pigeon_more_than_holes_and_nothing_else(host, name, counters):
    clauses, of_pigeons, of_holes, idle = guarded_pigeons(18, 14, counters)
    request = Request(strategy="count", assumptions=ints([*idle, *of_pigeons, *of_holes]))
    answer = ask(publish(host.bus, name, clauses), request)
    core = set(answer.core.tolist())
    assert (len(core & set(of_pigeons)), core - set(of_pigeons)) == (15, set(of_holes))
    assert all(row in clauses or row[0] in core for row in answer.certificate.clauses)


def test_of_two_rules_for_a_mutex_the_core_has_the_one_that_it_needs_anyway():
    clauses, of_pigeons, of_holes, _ = guarded_pigeons(5, 4)
    original, assumed = original_of([[-1, -5, -999], *clauses]), ints([999, *of_pigeons, *of_holes])
    found = count_quickly(analyse(Problem.of(condition(original, assumed).original)), 0, 10)
    core = with_core(Claim("UNSAT", certificate=found), original, assumed, True).core
    assert core.tolist() == [*of_pigeons, *of_holes]


@pytest.mark.parametrize("options", [{"strategy": "narrow"}, {"solver": "kissat404"}])
def test_a_strategy_with_no_reasons_leaves_out_what_is_not_connected(host, name, options):
    clauses, of_pigeons, of_holes, idle = guarded_pigeons(8, 7)
    request = Request(FOR_SOLVING, **{"strategy": "encode", **options})
    job = publish(host.bus, name, clauses)
    answer = ask(job, dataclasses.replace(request, assumptions=ints(idle + of_pigeons + of_holes)))
    assert (answer.status, answer.core.tolist()) == ("UNSAT", of_pigeons + of_holes)
    assert (answer.statistics.mutexes, answer.statistics.clauses_before) == (0, len(clauses))


def test_a_fixed_choice_is_gone_by_the_next_request(host, name):
    job = publish(host.bus, name, [[*clause, -99] for clause in pigeons(5)[1:]])
    for seat in range(6, 11):
        request = Request(strategy="narrow", assumptions=ints([99, seat]), keep_warm=True)
        assert {99, seat} <= set(ask(job, request).model.tolist())


@pytest.mark.parametrize(("horizon", "status"), [(21, "UNSAT"), (22, "SAT")])
def test_guarded_mutexes_give_bands(own_host, race_only, horizon, status):
    race_only("strong")
    clauses = [[*clause, -999] for clause in one_machine([4, 5, 6, 7], horizon)]
    request = Request(FOR_SOLVING, assumptions=ints([999]))
    answer = ask(publish(own_host.bus, "shop", clauses), request)
    assert (answer.status, answer.statistics.bands) == (status, 6)
    assert answer.core.tolist() == [999] or satisfies(answer.model.tolist(), [*clauses, [999]])


def test_local_search_finds_a_model_under_selectors(host, name):
    clauses, *selectors = guarded_pigeons(30, 30)
    assumed = [selector for kind in selectors for selector in kind]
    answer = ask(
        publish(host.bus, name, clauses), Request(strategy="search", assumptions=ints(assumed))
    )
    assert satisfies(answer.model.tolist(), [*clauses, *([selector] for selector in assumed)])


def test_the_primary_finds_guarded_cliques_and_keeps_no_solver_that_rests_on_them(host, name):
    clauses, of_pigeons, of_holes, idle = guarded_pigeons(11, 10)
    job = publish(host.bus, name, clauses)
    request = Request(FOR_SOLVING, strategy="encode", keep_warm=True)
    answer = ask(job, dataclasses.replace(request, assumptions=ints(idle + of_pigeons + of_holes)))
    assert (answer.core.tolist(), answer.statistics.substituted) == (of_pigeons + of_holes, 10)
    assumed = [*of_pigeons, -of_holes[0]]
    assert ask(job, dataclasses.replace(request, assumptions=ints(assumed))).status == "SAT"


def test_the_conditioned_formula_needs_no_room_on_the_server(rig):
    rig.start_workers()
    clauses, of_pigeons, of_holes, _ = guarded_pigeons(8, 7)
    job = publish(rig.bus, "plan", clauses)
    rig.command("CONFIG", "SET", "maxmemory", 1)
    answer = ask(
        job, Request(FOR_SOLVING, strategy="encode", assumptions=ints(of_pigeons + of_holes))
    )
    assert (answer.status, answer.statistics.substituted) == ("UNSAT", 7)
