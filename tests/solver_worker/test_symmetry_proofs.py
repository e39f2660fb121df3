"""Proofs of symmetry breaking, against the definition of SR and against dsr-trim if it is there."""

import shutil
import subprocess
from random import Random

import pytest
from pysat.solvers import Minisat22

from solver_worker.analysis.analysis import analyse
from solver_worker.analysis.problem import Problem
from solver_worker.symmetry.proof import strengthening_proof
from solver_worker.symmetry.strengthen import strengthen
from tests.solver_worker.test_symmetry import clique_colouring, scrambled, symmetric_formula
from tests.support import amoflow, dimacs, original_of, pigeons, verifies


def parse(step):
    """The clause and its witness, which by default makes the first literal true."""
    pivot, *rest = numbers = [*map(int, step.split()[:-1])]
    if pivot not in rest:
        return numbers, {pivot: True, -pivot: False}
    end = rest.index(pivot)
    images = dict(zip(rest[end + 2 :: 2], rest[end + 3 :: 2], strict=True))
    witness = images | {-x: -image for x, image in images.items()}
    return numbers[: end + 1], witness | {pivot: True, -pivot: False}


def after(clauses, steps):
    """The formula after the steps, or None if one is not redundant by unit propagation."""
    formula = [frozenset(clause) for clause in clauses]
    for step in steps:
        if step.startswith("d"):
            formula.remove(frozenset(map(int, step.split()[1:-1])))
            continue
        clause, witness = parse(step)
        with Minisat22(bootstrap_with=[*map(list, formula), *([-x] for x in clause)]) as minisat:
            for old in (c for c in (*formula, clause) if not witness.keys().isdisjoint(c)):
                images = [witness.get(x, x) for x in old]
                negated = [-x for x in images if x is not False]
                if not any(x is True for x in images) and minisat.propagate(negated)[0]:
                    return None
        formula.append(frozenset(clause))
    return formula


def test_every_step_is_redundant_and_they_leave_just_what_was_added():
    fixings = 0
    for chance in map(Random, range(60)):
        clauses = symmetric_formula(chance)
        added, _ = strengthen(analyse(Problem.of(original := original_of(clauses))), 0, 60, True)
        steps = b"".join(strengthening_proof(added)).decode().splitlines()
        assert set(after(clauses, steps)) == set(
            map(frozenset, added.applied_to(original).as_clauses())
        )
        fixings += len(added.fixings)
    assert fixings > 50


def test_a_spoilt_witness_is_not_redundant():
    added, _ = strengthen(analyse(Problem.of(original_of(pigeons(4)))), 0, 60, True)
    first, second, *_ = b"".join(strengthening_proof(added)).decode().splitlines()
    assert after(pigeons(4), [first, second])
    assert after(pigeons(4), [first, " ".join([*second.split()[:-3], "0"])]) is None


def parity_of_two_ways():
    """Each equation is kept by flipping two of its variables."""
    rows = [(1, 2, 3, 0), (3, 4, 5, 0), (5, 6, 1, 0), (2, 4, 6, 1)]
    signs = [(a, b, c) for a in (1, -1) for b in (1, -1) for c in (1, -1)]
    return [
        [a * x, b * y, c * z]
        for x, y, z, odd in rows
        for a, b, c in signs
        if (a * b * c > 0) == odd
    ]


@pytest.mark.parametrize(
    "clauses",
    [
        scrambled(pigeons(5), Random(0)),
        clique_colouring(6, 3, functional=False),
        parity_of_two_ways(),
    ],
    ids=["pigeons", "clique colouring", "parity"],
)
def test_the_command_writes_a_whole_proof(service, tmp_path, clauses):
    formula, proof = tmp_path / "f.cnf", tmp_path / "f.sr"
    formula.write_text(dimacs(clauses))
    words = (formula, proof, "--proof-format", "sr", "--strategy", "narrow")
    assert amoflow(*words, redis=service.url).returncode == 20
    steps = proof.read_text().splitlines()
    has_witness = [step.split()[0] in step.split()[1:] for step in steps]
    end = len(steps) - has_witness[::-1].index(True)
    rest = "\n".join([*steps[end:], ""])
    assert verifies([*map(list, after(clauses, steps[:end]))], rest)
    if checker := shutil.which("dsr-trim"):
        checked = subprocess.run([checker, formula, proof], capture_output=True, text=True)
        assert "s VERIFIED UNSAT" in checked.stdout
