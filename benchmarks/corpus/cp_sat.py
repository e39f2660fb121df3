"""CP-SAT with eight workers on one file, a clause a line. Exits with 10 or 20.

It runs in any Python that has `ortools`, which amoflow does not depend on.
"""

import os
import sys
from pathlib import Path

from ortools.sat.python import cp_model


def main() -> int:
    model = cp_model.CpModel()
    for words in map(str.split, Path(sys.argv[1]).read_text().splitlines()):
        if words[0] == "p":
            for _ in range(int(words[2])):
                model.proto.variables.add().domain.extend([0, 1])
        elif words[0] != "c":
            # It counts variables from 0, and writes the negation of v as -v - 1.
            literals = [n - 1 if n > 0 else n for n in map(int, words[:-1])]
            model.proto.constraints.add().bool_or.literals.extend(literals)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 8
    codes = {cp_model.OPTIMAL: 10, cp_model.FEASIBLE: 10, cp_model.INFEASIBLE: 20}
    return codes.get(solver.solve(model), 0)


if __name__ == "__main__":
    os._exit(main())
