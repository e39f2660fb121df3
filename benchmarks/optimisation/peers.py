"""One MaxSAT peer on one plain WCNF file. It prints `o COST`, and exits with 30 at an optimum.

It runs in any Python that has `ortools`, `hermax` and `python-sat`, and imports only one of them.
"""

import os
import sys
from pathlib import Path

Soft = list[tuple[int, list[int]]]
_OPTIMUM = 30


def read(path: Path) -> tuple[int, list[list[int]], Soft]:
    hard, soft, top = [], [], None
    for words in map(str.split, path.read_text().splitlines()):
        if words and words[0] == "p":
            top = int(words[4]) if len(words) > 4 else None
        elif words and not words[0].startswith("c"):
            clause = [*map(int, words[1:-1])]
            if words[0] == "h" or (top and int(words[0]) >= top):
                hard.append(clause)
            else:
                soft.append((int(words[0]), clause))
    last = max(abs(n) for clause in (*hard, *(c for _, c in soft)) for n in clause)
    return last, hard, soft


def uwrmaxsat(last: int, hard: list[list[int]], soft: Soft) -> int:
    from hermax.core.urmaxsat_py import UWrMaxSAT

    solver, units = UWrMaxSAT(), dict[int, int]()
    for _ in range(last):
        solver.newVar()
    for clause in hard:
        solver.addClause(clause, None)
    for weight, clause in soft:
        if len(clause) == 1:  # It keeps only the last weight of a literal.
            units[clause[0]] = units.get(clause[0], 0) + weight
        else:
            solver.newVar()
            solver.addClause([*clause, -(last := last + 1)], None)
            units[last] = weight
    for literal, weight in units.items():
        solver.addClause([literal], weight)
    if (code := int(solver.solve())) == _OPTIMUM:
        print("o", solver.getCost(), flush=True)
    return code


def rc2(last: int, hard: list[list[int]], soft: Soft) -> int:
    """As in the MaxSAT Evaluation."""
    from pysat.examples.rc2 import RC2, RC2Stratified
    from pysat.formula import WCNF

    formula = WCNF()
    formula.nv, formula.hard = last, hard
    formula.wght, formula.soft = map(list, zip(*soft, strict=True))
    kind = RC2Stratified if len(set(formula.wght)) > 1 else RC2
    solver = kind(formula, adapt=True, exhaust=True, minz=True)
    if solver.compute() is None:
        return 20
    print("o", solver.cost, flush=True)
    return _OPTIMUM


def cp_sat(last: int, hard: list[list[int]], soft: Soft) -> int:
    """With eight workers."""
    from ortools.sat.python import cp_model

    model, weights, offset = cp_model.CpModel(), dict[int, int](), 0
    for weight, clause in soft:
        if len(clause) != 1:
            hard.append([*clause, last := last + 1])
            clause = [-last]
        offset += weight * (clause[0] > 0)
        variable, sign = abs(clause[0]) - 1, -1 if clause[0] > 0 else 1
        weights[variable] = weights.get(variable, 0) + sign * weight
    for _ in range(last):
        model.proto.variables.add().domain.extend([0, 1])
    for clause in hard:
        # It counts variables from 0, and writes the negation of v as -v - 1.
        model.proto.constraints.add().bool_or.literals.extend([n - (n > 0) for n in clause])
    model.proto.objective.vars.extend([*weights])
    model.proto.objective.coeffs.extend([*weights.values()])

    def report(callback: cp_model.CpSolverSolutionCallback) -> None:
        values = callback.response_proto.solution
        print("o", offset + sum(w * values[v] for v, w in weights.items()), flush=True)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 8
    reporter = type(
        "Reporter", (cp_model.CpSolverSolutionCallback,), {"on_solution_callback": report}
    )
    codes = {cp_model.OPTIMAL: _OPTIMUM, cp_model.INFEASIBLE: 20}
    return codes.get(solver.solve(model, reporter()), 0)


PEERS = {"UWrMaxSat": uwrmaxsat, "RC2": rc2, "CP-SAT": cp_sat}

if __name__ == "__main__":
    os._exit(PEERS[sys.argv[1]](*read(Path(sys.argv[2]))))
