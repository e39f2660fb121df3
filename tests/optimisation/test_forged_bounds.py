"""The checkers of lower bounds, against searches that cheat."""

import numpy as np
import pytest

from amobus.errors import JobError
from amobus.formula.rows import Rows, ints, longs
from amobus.wire.messages import Request
from solver_worker.checking.claims import Checker, Claim
from solver_worker.checking.independent_sets import SoftGraph
from solver_worker.checking.ladders import Ladder
from solver_worker.checking.original import WrongAnswer
from solver_worker.checking.programs import Node, ProgramChecker
from solver_worker.optimising._branching import Brancher
from solver_worker.strategies.optimisers import OPTIMISERS
from solver_worker.strategies.optimisers.searches import BranchAndBound
from tests.optimisation.problems import Weighted, clique_colouring
from tests.support import ask

# Its optimum is 5: all but the second can be true.
PATH = Weighted([[-1, -2], [-2, -3]], [([1], 4), ([2], 5), ([3], 4)])
MUTEXES, ORDER = ints([1, 2, 2, 3]), np.arange(3)


class TestLinearProgram:
    @pytest.fixture
    def checker(self):
        checker = ProgramChecker(PATH.original(), ints())
        checker.add_cliques(Rows.of([[0, 2], [2, 4]]))
        return checker

    def test_the_right_weights_give_the_optimum(self, checker):
        checker.tighten(checker.root, longs([0, 1]), [4, 4], 1, 14)
        assert checker.bound == 5

    @pytest.mark.parametrize("weight", [0, 1, 9, 2**31, 2**62, 2**64, 2**200])
    @pytest.mark.parametrize("scale", [0, 1, 2**60])
    def test_no_weights_give_more(self, checker, weight, scale):
        checker.tighten(checker.root, longs([0, 1, 1]), [weight] * 3, scale, 14)
        assert checker.bound <= 5

    @pytest.mark.parametrize(
        "cheat",
        [
            lambda checker: checker.add_cliques(Rows.of([[0, 2, 4]])),
            lambda checker: checker.add_clauses(Rows.of([[1, 5]])),
            lambda checker: checker.tighten(checker.root, longs([0]), [-1], 1, 14),
            lambda checker: checker.tighten(Node(ints([1]), 0), longs(), [], 1, 14),
            lambda checker: ProgramChecker(PATH.original(), ints([1])),
        ],
    )
    def test_a_forgery_is_rejected(self, checker, cheat):
        with pytest.raises(WrongAnswer):
            cheat(checker)

    def test_a_branch_that_is_dropped_still_counts(self, checker):
        with_it, without = checker.split(checker.root, 2)
        checker.tighten(with_it, longs([0, 1]), [4, 4], 1, 14)
        checker.close(without)
        assert (with_it.bound, checker.bound) == (8, 0)

    def test_fixing_against_a_cost_that_nobody_has_reached_proves_no_more_than_that(self, checker):
        checker.tighten(checker.root, longs(), [], 1, 2)
        checker.tighten(checker.root, longs([0]), [1], 0, 2)
        assert (checker.root.bound, checker.bound) == (14, 2)


class TestCliqueCovers:
    def search(self, graph, conflicts=None, weights=None, to_beat=0):
        conflicts = graph.as_bits(ORDER) if conflicts is None else conflicts
        weights = graph.weights if weights is None else weights
        Brancher(conflicts, weights, graph.checker(ORDER), lambda _: to_beat).run()
        return graph.bound

    @pytest.fixture
    def graph(self):
        return SoftGraph(PATH.original(), MUTEXES, ints())

    def test_an_honest_search_gives_the_optimum_and_no_search_nothing(self, graph):
        assert (graph.bound, self.search(graph)) == (0, 5)
        assert self.search(graph, to_beat=100) <= 5

    def test_a_clique_that_is_none_is_rejected(self, graph):
        with pytest.raises(WrongAnswer, match="clique"):
            self.search(graph, conflicts=np.array([[6], [5], [3]], np.uint64), to_beat=5)

    def test_a_cover_that_is_too_light_is_rejected(self, graph):
        with pytest.raises(WrongAnswer, match="left out"):
            self.search(graph, weights=longs([1, 1, 1]), to_beat=2)

    def test_a_graph_that_the_input_does_not_imply_is_rejected(self, graph):
        for mutexes, false in ((ints([1, 3]), ints()), (MUTEXES, ints([1]))):
            with pytest.raises(WrongAnswer, match="does not imply"):
                SoftGraph(PATH.original(), mutexes, false)
        with pytest.raises(WrongAnswer, match="left out"):
            graph.checker(longs([0, 1]))


@pytest.mark.parametrize("rungs", [[-7, -8], [-9, -8, -7], [-7, -8, -9, -9]])
def test_a_ladder_that_is_none_is_rejected(rungs):
    original = clique_colouring(2, 3).original()
    assert Ladder(original, ints([-7, -8, -9])).costs == [0, 1, 2, 3, 4]
    with pytest.raises(WrongAnswer):
        Ladder(original, ints(rungs))


def test_a_model_is_no_optimum_unless_it_costs_the_bound():
    with pytest.raises(WrongAnswer, match="does not cost"):
        Checker(PATH.original()).answer(Claim("SAT", ints([2]), 5), Request(minimises=True))


FORGERIES = {
    "breaks a mutex": [[1, 2, 3]],
    "above the cost": [[1, 3], 8],
    "is above the cost": [7, [1, 3]],
    "called unsatisfiable": [[1, 3], 14],
}


class Forger(BranchAndBound):
    def search(self, reporter, context):
        for report in [*FORGERIES.values()][context.request.seed]:
            if isinstance(report, list):
                reporter.offer(ints(report))
            else:
                reporter.raise_bound(report)
                reporter.poll(at_once=True)


def test_a_race_passes_on_no_false_model_and_no_bound_that_a_model_beats(own_host, monkeypatch):
    for seed, complaint in enumerate(FORGERIES):
        job = PATH.publish(own_host.bus, complaint)
        with monkeypatch.context() as patched:
            patched.setitem(OPTIMISERS, "branch", Forger)
            with pytest.raises(JobError, match=complaint):
                ask(job, Request(strategy="branch", minimises=True, seed=seed))
        assert ask(job, Request(strategy="branch", minimises=True)).optimum == PATH.optimum()
