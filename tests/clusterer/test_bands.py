"""Bands, from the detector to the clauses and their derivation."""

import dataclasses
import random
from collections import Counter

import dratify
import pytest
from pysat.solvers import Minisat22

import amoflow
from amobus.errors import DamagedJob
from amobus.formula.numbering import Variables
from amobus.formula.rows import Rows, ints, joined
from amobus.wire import codec
from amobus.wire.keys import FOR_SOLVING, EncodingOptions
from amobus.wire.messages import BandEvent, CliqueEvent
from amobus.wire.pieces import live_pieces
from benchmarks.networks import pieces_of, substitute
from clusterer.clustering import Clustering
from producers.batching import clause_batches
from solver_worker.building.derivation import derivation
from tests.clusterer.test_groups import implied
from tests.schedules import STYLES, Schedule, one_machine, random_schedule, scrambled
from tests.support import dimacs, pairs_of


def reencoding_of(clauses):
    pieces = pieces_of(clause_batches(Rows.of(clauses)), FOR_SOLVING)
    return substitute(pieces, EncodingOptions())


def band_event(clauses):
    ((bands, _),) = reencoding_of(clauses).bands
    return bands.event


def models(clauses, last):
    with Minisat22(bootstrap_with=clauses) as solver:
        return sorted(model[:last] for model in solver.enum_models())


@pytest.mark.parametrize("scrambles", [False, True])
def test_reencoding_keeps_the_models_and_their_number(scrambles):
    seen = Counter()
    for seed in range(60):
        chance = random.Random(seed)
        clauses = random_schedule(chance)
        clauses = scrambled(clauses, chance) if scrambles else clauses
        last = max(abs(literal) for clause in clauses for literal in clause)
        assert models(amoflow.reencode(clauses), last) == models(clauses, last)
        for bands, _ in reencoding_of(clauses).bands:
            event = bands.event
            seen.update(
                matchings=len(event.matchings) > 0,
                intervals=len(event.intervals) > 0,
                falling=bool((event.bands < 0).any()),
                given_ladders=len(event.rungs.literals) > 0,
                encoded=len(event.pairwise) < int((event.rungs.sizes == 0).sum()),
            )
    assert len(seen) == 5
    assert min(seen.values()) > 2, seen


def test_the_derivation_is_valid_and_ends_with_the_new_formula():
    for seed in range(40):
        chance = random.Random(seed)
        clauses = scrambled(random_schedule(chance), chance)
        reencoding = reencoding_of(clauses)
        variables = Variables.following(max(abs(x) for clause in clauses for x in clause))
        bound = reencoding.bind(variables)
        proof = b"".join(derivation(reencoding, bound, variables.rename)).decode()
        result = dratify.check_proof(dratify.parse_dimacs(dimacs(clauses)), proof)
        assert result.failed_step < 0, (seed, result.reason)
        held = Counter(map(frozenset, clauses))
        for line in proof.splitlines():
            deletes = line.startswith("d")
            held[frozenset(map(int, line.split()[deletes:-1]))] += -1 if deletes else 1
        new = [clause for rows in reencoding.clauses(variables, bound) for clause in rows]
        others = [clause for clause in clauses if len(clause) != 2]
        assert set(+held) == set(map(frozenset, new + others))


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("scrambles", [False, True])
def test_every_two_tasks_on_a_machine_are_a_band(style, scrambles):
    clauses = one_machine([5, 6, 7, 8, 9], 40, style)
    event = band_event(scrambled(clauses, random.Random(1)) if scrambles else clauses)
    assert sorted(event.choices.sizes) == [32, 33, 34, 35, 36]
    assert len(event.bands) == 2 * 10
    assert event.rungs.sizes.all() == (style == "ladder")


def test_a_colouring_has_no_bands():
    assert not reencoding_of(one_machine([1] * 6, 12)).bands


def test_a_clause_that_may_have_two_true_literals_is_no_choice():
    clauses = one_machine([5, 6], 30)
    clauses.remove([-3, -9])
    assert not reencoding_of(clauses).bands


def test_a_long_counter_with_few_mutexes_is_not_walked_for_each_value():
    def is_banded(size):
        schedule = Schedule()
        first, second = (schedule.choice(size, "counter") for _ in range(2))
        for t, value in enumerate(first):
            schedule.clauses += [[-value, -other] for other in second[max(0, t - 2) : t + 3]]
        return bool(reencoding_of(schedule.clauses).bands)

    assert (is_banded(100), is_banded(5000)) == (True, False)


def test_a_ladder_keeps_the_clauses_that_make_it_one():
    """Here its rungs are also the values of a clause, and exclude its own values as a band does."""
    schedule = Schedule()
    first, second = schedule.choice(9, "ladder"), schedule.choice(9, "pairwise")
    rungs = range(first[-1] + 1, first[-1] + 10)
    schedule.clauses += [[-x, rung] for t, x in enumerate(first) for rung in rungs[t:]]
    schedule.apart(first, 4, second, 3)
    assert reencoding_of(schedule.clauses).bands
    last = schedule.variables
    assert models(amoflow.reencode(schedule.clauses), last) == models(schedule.clauses, last)


@pytest.mark.parametrize("shuffles", [False, True])
def test_instalments_keep_the_cover_exact_and_end_in_bands(shuffles):
    clauses = one_machine([5, 6, 7, 8, 9, 10], 40)
    if shuffles:
        random.Random(2).shuffle(clauses)
    state, events, step = Clustering(FOR_SOLVING), [], len(clauses) // 23 + 1
    for end in range(step, len(clauses) + step, step):
        for batch in clause_batches(Rows.of(clauses[end - step : end])):
            state.add(batch)
        revision = state.settle()
        sent = [codec.decode(codec.encode(e), CliqueEvent, "") for e in revision.events]
        events = sent if revision.restart else events + sent
        reencoding = substitute(live_pieces(events), EncodingOptions())
        banded = joined(pairs for bands, _ in reencoding.bands for pairs in bands.mutexes())
        covered = implied(live_pieces(events)) | pairs_of(Rows.uniform(banded, 2))
        assert covered == pairs_of([-a, -b] for a, b, *rest in clauses[:end] if not rest)
    assert len(reencoding.bands[0][0]) >= 14


@pytest.mark.parametrize(
    ("field", "spoil", "complaint"),
    [
        ("lows", lambda lows: lows[::-1], "does not rise"),
        ("highs", lambda highs: highs + 1, "does not rise"),
        ("highs", lambda highs: highs[1:], "lacks values"),
        ("bands", lambda bands: bands + 1, "not defined"),
        ("rungs", lambda _: Rows.of([[1], []]), "does not fit"),
        ("matchings", lambda _: ints([0, 1]), "lacks values"),
        ("intervals", lambda _: ints([99, 0, 5, 500]), "not within"),
    ],
)
def test_a_malformed_event_is_refused(field, spoil, complaint):
    event = band_event(one_machine([5, 6], 30))
    assert isinstance(codec.decode(codec.encode(event), CliqueEvent, ""), BandEvent)
    spoilt = dataclasses.replace(event, **{field: spoil(getattr(event, field))})
    with pytest.raises(DamagedJob, match=complaint):
        codec.decode(codec.encode(spoilt), CliqueEvent, "")
