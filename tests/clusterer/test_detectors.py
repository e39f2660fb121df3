import random
from collections import Counter
from itertools import combinations

import networkx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from amobus.formula.rows import Rows, ints, joined
from amobus.wire.messages import Input
from amobus.wire.pieces import all_cliques, live_pieces
from benchmarks.networks import pieces_of
from clusterer.clustering import Clustering
from clusterer.covering.aims import Aim, Allowance
from clusterer.detectors import DETECTORS, LANE_DETECTORS, cover
from clusterer.detectors.exact import ExactDetector
from clusterer.detectors.interface import BudgetExceeded
from producers.batching import clause_batches
from producers.generators import latin, mutex_net
from tests.support import pairs_of, pigeons

literals = st.sampled_from([*range(1, 10), -1, -2, -3, 2**31 - 1, -(2**24)])
mutex_lists = st.lists(
    st.tuples(literals, literals).filter(lambda m: abs(m[0]) != abs(m[1])), max_size=90
)


def batch(mutexes):
    return Input(ints(literal for mutex in mutexes for literal in mutex))


def cliques_of(mutexes, detector="cover"):
    return list(all_cliques(pieces_of([batch(mutexes)], detector)))


def cover_of(clauses):
    return list(all_cliques(pieces_of(clause_batches(clauses), "cover")))


def allow(monkeypatch, allowance):
    monkeypatch.setitem(LANE_DETECTORS, "cover", lambda: cover.CoverDetector(Aim(allowance)))


class Follower:
    """Applies revisions as a solver worker would."""

    def __init__(self, detector="cover"):
        self.clustering, self.events, self.traffic = Clustering(detector), [], 0

    def settle(self):
        revision = self.clustering.settle()
        self.events = [*([] if revision.restart else self.events), *revision.events]
        self.traffic = sum(len(e.cliques.literals) + len(e.owned.literals) for e in revision.events)
        self.pieces = live_pieces(self.events)
        assert len(all_cliques(self.pieces)) == self.clustering.live_pieces
        return list(all_cliques(self.pieces))

    def owned(self):
        flat = joined(part.owned_pairs(part.live) for part in self.pieces)
        return Counter(map(frozenset, flat.reshape(-1, 2).tolist()))


@pytest.mark.parametrize("detector", DETECTORS)
@given(mutex_lists, st.integers(1, 30))
def test_the_cover_is_exact_at_every_request(detector, mutexes, step):
    follower = Follower(detector)
    for end in range(step, len(mutexes) + step, step):
        follower.clustering.add(batch(mutexes[end - step : end]))
        assert pairs_of(follower.settle()) == pairs_of(mutexes[:end])
        assert follower.owned() == Counter(pairs_of(mutexes[:end]))


@pytest.mark.parametrize("seed", range(5))
def test_partial_passes_stay_exact_among_declared_groups(seed, monkeypatch):
    monkeypatch.setattr(cover, "LARGE_INSTALMENT", 1e9)
    monkeypatch.setattr(cover, "RETIRED_PAIRS_PER_MUTEX", 1e9)
    choose = random.Random(seed)
    mutexes = choose.sample(list(combinations(range(1, 90), 2)), 3000)
    follower, groups = Follower(), []
    for end in range(100, 3001, 100):
        groups.append([1000 + end, 1001 + end, 1002 + end])
        follower.clustering.add(batch(mutexes[end - 100 : end]))
        follower.clustering.add(Input(groups=Rows.of([groups[-1], [5], []])))
        assert pairs_of(follower.settle()) == pairs_of(mutexes[:end] + groups)
    assert follower.owned() == Counter(pairs_of(mutexes + groups))
    assert any(len(event.retired) for event in follower.events)


@given(mutex_lists)
def test_exact_finds_the_cliques_that_networkx_finds(mutexes):
    detector = ExactDetector()
    detector.add(batch(mutexes).mutexes)
    expected = [c for c in networkx.enumerate_all_cliques(networkx.Graph(mutexes)) if len(c) > 2]
    assert Counter(map(frozenset, detector.clusters)) == Counter(map(frozenset, expected))


def test_exact_stops_at_its_budget():
    with pytest.raises(BudgetExceeded, match="budget of 500,000 clusters"):
        cliques_of(combinations(range(1, 40), 2), "exact")


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize(
    "mutexes",
    [[(2, 4), (1, 3), (1, 2), (1, 4), (2, 3)], [(2, 3), (2, 4), (1, 3), (3, 4), (1, 4)]],
)
def test_the_papers_counterexamples_give_no_false_clique(detector, mutexes):
    assert pairs_of(cliques_of(mutexes * 2, detector)) == pairs_of(mutexes)


@pytest.mark.parametrize("detector", DETECTORS)
def test_a_clique_in_order_is_found_whole(detector):
    assert cliques_of(combinations(range(1, 9), 2), detector) == [list(range(1, 9))]


@given(mutex_lists, st.randoms())
def test_cover_does_not_depend_on_arrival_order(mutexes, choose):
    turned = [mutex[:: choose.choice([1, -1])] for mutex in choose.sample(mutexes, len(mutexes))]
    assert cliques_of(turned) == cliques_of(mutexes)


@pytest.mark.parametrize(("size", "probability"), [(8, 0.121), (12, 0.205)])
def test_cover_recovers_every_hidden_clique_in_either_order(size, probability):
    groups = [set(range(first, first + size)) for first in range(1, 258 - size, size)]
    for seed in range(10):
        network = mutex_net(256, size, probability, seed, hidden=True)
        for formula in (network, network.shuffled(seed)):
            found = [set(clique) for clique in cover_of(formula.clauses())]
            assert all(any(group <= clique for clique in found) for group in groups)


def test_cover_finds_every_line_of_a_scrambled_latin_square():
    assert Counter(map(len, cover_of(latin(9).scrambled(0).clauses()))) == {9: 243}


@pytest.mark.parametrize("holes_must_fill", [False, True])
def test_parallel_cliques_list_the_pigeons_in_one_order(holes_must_fill):
    clauses = pigeons(7, seed=3)
    pigeon_of = {
        lit: row for row, clause in enumerate(clauses) if len(clause) > 2 for lit in clause
    }
    if holes_must_fill:
        clauses += cover_of(Rows.of(clauses))
        random.Random(0).shuffle(clauses)
    orders = [[pigeon_of[literal] for literal in clique] for clique in cover_of(Rows.of(clauses))]
    assert orders == [orders[0]] * 7


def test_clauses_that_come_after_a_request_still_line_the_cliques_up():
    clauses = pigeons(7, seed=3)
    follower = Follower()
    for long in (False, True):
        for part in clause_batches(Rows.of(c for c in clauses if (len(c) > 2) == long)):
            follower.clustering.add(part)
        cliques = follower.settle()
    assert cliques == cover_of(Rows.of(clauses))


def test_a_growing_clique_costs_traffic_in_proportion_to_its_size():
    follower = Follower()
    for member in range(2, 200):
        follower.clustering.add(batch((older, member) for older in range(1, member)))
        assert follower.settle() == [list(range(1, member + 1))]
        assert follower.traffic == member


def test_a_small_change_to_a_large_graph_sends_only_that_change():
    follower = Follower()
    for part in clause_batches(latin(8).clauses()):
        follower.clustering.add(part)
    follower.settle()
    follower.clustering.add(batch([(1, 600), (600, 601), (1, 601)]))
    assert [1, 600, 601] in follower.settle()
    assert follower.traffic == 3


@pytest.mark.parametrize(
    "mutexes",
    [
        [(1, leaf) for leaf in range(2, 3000)] + [(2, 3), (3, 4), (2, 4)],
        [(a, b) for a in range(1, 70) for b in range(70, 140)],
        [pair for i, pair in enumerate(combinations(range(1, 200), 2)) if i % 997],
    ],
    ids=["star", "bipartite", "almost a clique"],
)
@pytest.mark.parametrize("steps", [1, 10**8])
def test_awkward_graphs_are_covered_exactly_on_any_budget(mutexes, steps, monkeypatch):
    allow(monkeypatch, Allowance(steps, 1))
    assert pairs_of(cliques_of(mutexes)) == pairs_of(mutexes)


def test_a_pass_out_of_credit_leaves_pairs_as_they_are(monkeypatch):
    network = mutex_net(200, 200, 0.5, seed=0).clauses()
    pairs_left = sum(len(clique) == 2 for clique in cover_of(network))
    allow(monkeypatch, Allowance(1, 5))
    assert sum(len(clique) == 2 for clique in cover_of(network)) > 3 * pairs_left
