"""Hamiltonian circuits, recovered from the clauses alone."""

from itertools import combinations
from random import Random

from amobus.formula.rows import ints
from amobus.wire.messages import Request
from solver_worker.analysis.problem import Problem
from solver_worker.circuits.recovery import recover_graph
from tests.implicit import ring_with_chords, tour
from tests.schedules import scrambled
from tests.support import ask, original_of, pigeons, publish, random_choices, satisfies

ALONE = Request(strategy="circuit")


def test_it_finds_a_circuit_however_the_variables_are_named(host, name):
    for seed in range(6):
        chance = Random(seed)
        clauses = scrambled(tour(ring_with_chords(chance, 40), 40)[0], chance)
        answer = ask(publish(host.bus, f"{name}-{seed}", clauses), ALONE)
        assert satisfies(answer.model.tolist(), clauses)


def test_it_tries_again_where_other_clauses_turn_a_circuit_down(host, name):
    clauses, arcs = tour([*combinations(range(12), 2)], 12)
    other = max(map(max, clauses)) + 1
    for arc in (arc for arc in arcs if abs(arc[0] - arc[1]) in (2, 5)):
        clauses += [[-arcs[arc], other, other + 1], [-arcs[arc], -other], [-other - 1, other]]
    assumed = ints([arcs[0, 1]])
    answer = ask(publish(host.bus, name, clauses), Request(strategy="circuit", assumptions=assumed))
    assert satisfies(answer.model.tolist(), [*clauses, [arcs[0, 1]]])


def test_it_refutes_nothing_since_its_graph_is_a_guess(host, name):
    halves = [*combinations(range(5), 2), *combinations(range(5, 10), 2), (0, 5)]
    clauses = tour(halves, 10)[0]
    assert recover_graph(Problem.of(original_of(clauses))).nodes == 10
    assert ask(publish(host.bus, name, clauses), ALONE).status == "UNKNOWN"


def test_other_choices_are_no_graph():
    for clauses in ([], [[]], pigeons(9), *(random_choices(Random(seed)) for seed in range(50))):
        assert recover_graph(Problem.of(original_of(clauses))) is None
