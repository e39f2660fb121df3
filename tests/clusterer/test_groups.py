"""Pieces over groups, from the detector to the clauses and their derivation."""

import random
from collections import Counter
from itertools import combinations, product

import dratify
import pytest
from pysat.solvers import Minisat22

import amoflow
from amobus.formula.numbering import Variables
from amobus.formula.rows import Rows, ints, joined
from amobus.wire import codec
from amobus.wire.keys import FOR_SIZE, FOR_SOLVING, EncodingOptions
from amobus.wire.messages import CliqueEvent, Input
from amobus.wire.pieces import all_cliques, all_grouped, gather_groups, live_pieces
from amoflow.output.pieces import multipartite_pieces
from amoflow.requests.encoding_options import AIMS
from benchmarks import networks
from benchmarks.networks import pieces_of, substitute
from clusterer import clustering
from clusterer.clustering import Clustering
from clusterer.covering.aims import SOLVING, Allowance
from clusterer.detectors import cover
from clusterer.detectors.cover import CoverDetector
from producers.batching import clause_batches
from producers.generators import latin
from solver_worker.building.derivation import derivation
from tests.support import dimacs, pairs_of, random_groups

RECIPES = {FOR_SOLVING: EncodingOptions(), FOR_SIZE: EncodingOptions(FOR_SIZE)}


def batch(mutexes):
    return Input(ints(literal for mutex in mutexes for literal in mutex))


def implied(pieces):
    """The pairs that a cover stands for, by the protocol's words alone."""
    members, pairs = [], set()
    for part in pieces:
        event = part.event
        cliques = list(event.cliques.select(part.live))
        if not part.is_grouped:
            pairs |= pairs_of(cliques)
            continue
        del members[event.first_group :]
        for literal, subgroups in zip(event.literals.tolist(), event.subgroups, strict=True):
            members.append([literal] if literal else [m for s in subgroups for m in members[s]])
        for a, b in (pair for clique in cliques for pair in combinations(clique, 2)):
            pairs.update(map(frozenset, product(members[a], members[b])))
    return pairs


def models(clauses):
    with Minisat22(bootstrap_with=clauses) as solver:
        return list(solver.enum_models())


@pytest.mark.parametrize("lane", RECIPES)
@pytest.mark.parametrize("full_passes", [True, False])
def test_the_cover_is_exact_at_every_request(lane, full_passes, monkeypatch):
    monkeypatch.setattr(clustering, "_LITERALS_PER_EVENT", 50)
    if not full_passes:
        monkeypatch.setattr(cover, "LARGE_INSTALMENT", 1e9)
        monkeypatch.setattr(cover, "RETIRED_PAIRS_PER_MUTEX", 1e9)
    grouped = 0
    for seed in range(25):
        chance = random.Random(seed)
        mutexes = random_groups(chance, 50)
        state, events, step = Clustering(lane), [], chance.randint(40, 400)
        for end in range(step, len(mutexes) + step, step):
            state.add(batch(mutexes[end - step : end]))
            state.add(Input(groups=Rows.of([[100 + end, 101 + end]])))
            revision = state.settle()
            sent = [codec.decode(codec.encode(e), CliqueEvent, "") for e in revision.events]
            events = sent if revision.restart else events + sent
            pieces = live_pieces(events)
            declared = [[100 + at, 101 + at] for at in range(step, end + 1, step)]
            assert implied(pieces) == pairs_of(mutexes[:end] + declared)
            assert sum(part.live.sum() for part in pieces) == state.live_pieces
        grouped += len(all_grouped(pieces)) > 0
    assert grouped > 10


@pytest.mark.parametrize("aim", AIMS)
def test_reencoding_keeps_the_models_and_their_number(aim):
    for seed in range(12):
        clauses = [[-a, -b] for a, b in random_groups(random.Random(seed), 24, dense=True)]
        smaller = amoflow.reencode(clauses, optimize=aim)
        last = max(abs(literal) for clause in clauses for literal in clause)
        assert sorted(model[:last] for model in models(smaller)) == sorted(models(clauses))
        assert last < smaller.nv
        assert len(smaller.clauses) < len(clauses)


@pytest.mark.parametrize("lane", RECIPES)
def test_the_derivation_is_valid_and_ends_with_the_new_formula(lane):
    for seed in range(8):
        mutexes = random_groups(random.Random(seed), 45)
        clauses = [[-a, -b] for a, b in map(sorted, pairs_of(mutexes))]
        reencoding = substitute(pieces_of([batch(mutexes)], lane), RECIPES[lane])
        variables = Variables.following(45)
        bound = reencoding.bind(variables)
        proof = b"".join(derivation(reencoding, bound, variables.rename)).decode()
        result = dratify.check_proof(dratify.parse_dimacs(dimacs(clauses)), proof)
        assert result.failed_step < 0, result.reason
        held = Counter(map(frozenset, clauses))
        for words in map(str.split, proof.splitlines()):
            deletes = words[0] == "d"
            held[frozenset(map(int, words[deletes:-1]))] += -1 if deletes else 1
        wanted = [clause for rows in reencoding.clauses(variables, bound) for clause in rows]
        assert not -held
        # A proof states no tautology.
        assert set(+held) == {frozenset(c) for c in wanted if not any(-x in c for x in c)}
        assert len(wanted) == reencoding.clause_count


@pytest.mark.parametrize("lane", RECIPES)
def test_the_groups_of_several_shards_stay_apart(lane):
    shards = [random_groups(random.Random(seed), 40) for seed in range(3)]
    pieces = [part for mutexes in shards for part in pieces_of([batch(mutexes)], lane)]
    shown = multipartite_pieces(pieces).nested()
    crossing = (product(a, b) for piece in shown for a, b in combinations(piece, 2))
    found = {frozenset(pair) for pairs in crossing for pair in pairs}
    expected = pairs_of(mutex for mutexes in shards for mutex in mutexes)
    assert shown
    assert found | pairs_of(all_cliques(pieces)) == expected
    assert pairs_of(substitute(pieces, RECIPES[lane]).cliques()) <= expected


@pytest.mark.parametrize("aim", AIMS)
def test_a_biclique_and_a_near_clique_take_linear_size(aim):
    def size(network):
        return len(amoflow.reencode(network.scrambled(0).clauses(), optimize=aim).clauses)

    assert size(networks.bipartite(150, 100)) == 251
    assert size(networks.clique(300, missing=10)) < 1150
    assert size(networks.intervals(300)) < (1750 if aim == "size" else 3000)


def test_the_cover_does_not_depend_on_arrival_order():
    network = networks.intervals(120)
    for aim in AIMS:
        formulas = [amoflow.reencode(network.shuffled(s).clauses(), optimize=aim) for s in (0, 1)]
        assert formulas[0] == formulas[1]


def test_groups_that_only_a_retired_piece_used_leave_the_formula():
    pairs = list(combinations(range(1, 41), 2))
    state = Clustering(FOR_SOLVING)
    state.add(batch(pairs[1:]))
    events = state.settle().events
    assert gather_groups(live_pieces(events))[0].is_union.sum() == 1
    state.add(batch(pairs[:1]))
    pieces = live_pieces(events + state.settle().events)
    assert list(all_cliques(pieces)) == [list(range(1, 41))]
    assert not len(gather_groups(pieces)[0].literals)


@pytest.mark.parametrize("steps", [0, 300, 30_000])
def test_the_cover_is_exact_on_any_credit(steps, monkeypatch):
    little = Allowance(steps)
    aim = SOLVING._replace(cliques=little, factoring=little, careful=Allowance(steps // 2))
    monkeypatch.setitem(clustering.LANE_DETECTORS, "poor", lambda: CoverDetector(aim))
    for seed in range(10):
        mutexes = random_groups(random.Random(seed), 50)
        assert implied(pieces_of([batch(mutexes)], "poor")) == pairs_of(mutexes)


@pytest.mark.parametrize("lane", ["cover", FOR_SOLVING])
@pytest.mark.parametrize("shuffled", [False, True])
def test_small_instalments_end_with_every_line_of_a_latin_square(lane, shuffled, monkeypatch):
    monkeypatch.setattr(cover, "LARGE_GRAPH_EDGES", 1000)
    formula = latin(14).shuffled(0) if shuffled else latin(14)
    mutexes = joined(part.mutexes for part in clause_batches(formula.clauses()))
    state, events, covered_anew = Clustering(lane), [], 0
    for start in range(0, len(mutexes), 400):
        state.add(Input(mutexes[start : start + 400]))
        revision = state.settle()
        events = revision.events if revision.restart else events + revision.events
        covered_anew += start * revision.restart
    assert Counter(all_cliques(live_pieces(events)).sizes.tolist()) == {14: 3 * 14 * 14}
    assert covered_anew < (2 if shuffled else 1) * len(mutexes)
