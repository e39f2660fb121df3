import io
import itertools
import random

import pytest
from pysat.solvers import Glucose3

from amobus.errors import JobError
from amobus.formula.rows import ints
from amobus.wire.messages import Request
from amoflow.requests.results import Results
from benchmarks.hidden import encoded_pigeonhole
from encoder_worker.batching import ENCODING_NAMES
from tests.support import (
    amoflow,
    ask,
    clauses_in,
    dimacs,
    hosts_in_turn,
    pigeons,
    publish,
    random_formula,
    satisfiable,
    verifies,
)


def proof_of(host, name, clauses, **options):
    file = io.BytesIO()
    answer = ask(
        publish(host.bus, name, clauses), Request(proof=True, **options), results=Results(file)
    )
    assert answer.status == "UNSAT"
    steps = (step.replace(b"-", b"").split() for step in file.getvalue().splitlines())
    # A checker of SR refuses a step that has a variable twice.
    assert all(len(set(step)) == len(step) for step in steps if step[0] != b"d")
    return file.getvalue().decode()


@hosts_in_turn("encoding", ENCODING_NAMES)
def test_every_encoding_has_a_proof_against_the_original(host, name, encoding):
    scrambled = pigeons(5, seed=1)
    sparse = [[1009 * literal for literal in clause] for clause in scrambled]
    overlapping = (random_formula(random.Random(seed)) for seed in range(60))
    formulas = [scrambled, sparse, *[f for f in overlapping if not satisfiable(f)][:6]]
    for number, clauses in enumerate(formulas):
        proof = proof_of(host, f"{name}-{number}", clauses, encoding=encoding, strategy="encode")
        assert verifies(clauses, proof)


@hosts_in_turn("encoding", ["product", "commander"])
def test_the_recursive_encodings_are_derived_at_every_level(host, name, encoding):
    size = 30 if encoding == "product" else 260
    clique = [[-a, -b] for a in range(1, size + 1) for b in range(1, a)]
    clauses = [*clique, [1, 2, 3], [size, size - 1, size - 2]]
    assert verifies(clauses, proof_of(host, name, clauses, encoding=encoding, strategy="encode"))


@hosts_in_turn("solver", ["glucose4", "glucose42", "cadical195", "kissat404"])
@pytest.mark.parametrize("strategy", ["encode", "plain"])
def test_the_other_solvers_prove_too(host, name, solver, strategy):
    proof = proof_of(host, name, pigeons(6), solver=solver, strategy=strategy)
    assert verifies(pigeons(6), proof)


def test_a_group_of_a_literal_and_its_negation_gives_no_tautology(host, name):
    others, group = range(20, 40), [1, -1, *range(2, 12)]
    clauses = [[-member, -other] for member in group for other in others] + [list(others)]
    assert verifies(clauses, proof_of(host, name, clauses, strategy="encode", detector="groups"))


def test_kissats_own_variables_follow_a_sparse_inputs(host, name):
    clauses = [[2003 * literal for literal in clause] for clause in pigeons(7)]
    assert verifies(clauses, proof_of(host, name, clauses, solver="kissat404", strategy="plain"))


@pytest.mark.parametrize("encoding", ["pairwise", "totalizer"])
def test_a_race_for_a_proof_includes_counting(host, name, encoding):
    clauses = list(encoded_pigeonhole(14, encoding).scrambled(0).clauses())
    assert verifies(clauses, proof_of(host, name, clauses))


def test_a_count_with_weights_and_no_clashing_choices_has_a_proof(host, name):
    # A ring of five mutexes allows two and a half true literals, and these clauses need three.
    ring = [[-v, -(v % 5 + 1)] for v in range(1, 6)]
    clauses = ring + [[a, b, c] for a, b, c in itertools.combinations(range(1, 6), 3)]
    clauses += [[6, 7, 8]]
    assert verifies(clauses, proof_of(host, name, clauses, strategy="count"))


@pytest.mark.parametrize("clauses", [[[1], [-1]], [[1, 2], []]])
def test_a_conflict_while_loading_has_a_proof(host, name, clauses):
    assert verifies(clauses, proof_of(host, name, clauses))


def test_a_damaged_proof_is_rejected(host, name):
    lines = proof_of(host, name, pigeons(6), strategy="encode").splitlines(keepends=True)
    assert verifies(pigeons(6), "".join(lines))
    assert not verifies(pigeons(6), "".join(lines[: len(lines) // 2] + lines[-1:]))
    assert not verifies(pigeons(6)[1:], "".join(lines))


def test_the_command_writes_a_proof_only_for_unsat(tmp_path):
    path = tmp_path / "proof.drat"
    assert amoflow("solve", "-", "--proof", path, stdin=dimacs(pigeons(6)[1:])).returncode == 10
    assert list(tmp_path.iterdir()) == []
    assert amoflow("solve", "-", "--proof", path, stdin=dimacs(pigeons(6))).returncode == 20
    assert verifies(pigeons(6), path.read_text())


def test_the_derivation_goes_before_another_solvers_proof(host, tmp_path):
    clauses, path = pigeons(6, seed=2), tmp_path / "derivation.drat"
    encoded = amoflow("encode", "-", "--proof", path, stdin=dimacs(clauses), redis=host.url).stdout
    with Glucose3(with_proof=True) as solver:
        solver.append_formula(clauses_in(encoded))
        assert not solver.solve()
        rest = "\n".join([*solver.get_proof(), "0\n"])
    assert verifies(clauses, path.read_text() + rest)
    assert not verifies(clauses, rest)


def test_a_proof_under_assumptions_is_refused(host, name):
    job = publish(host.bus, name, [[1]])
    with pytest.raises(JobError, match="no assumptions"):
        ask(job, Request(proof=True, assumptions=ints([-1])), results=Results(io.BytesIO()))
