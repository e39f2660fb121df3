"""A CPMpy model on amoflow: the fewest slots for exams, where some may not share one.

It needs `pip install cpmpy`.
"""

import sys
from itertools import pairwise

import cpmpy
import pysat.solvers

import amoflow

pysat.solvers.Solver = amoflow.Solver  # CPMpy looks it up there for each model.

EXAMS, MOST_SLOTS = 30, 16
# The exams of each course of study.
COURSES = [range(13), range(10, 22), range(18, 30), range(0, 30, 3)]


def fewest_slots() -> list[int]:
    """CPMpy's PySAT back end takes no objective, so the solver under it is given soft clauses."""
    slot = cpmpy.intvar(1, MOST_SLOTS, shape=EXAMS)
    model = cpmpy.Model([cpmpy.AllDifferent(slot[list(course)]) for course in COURSES])
    suffice = cpmpy.boolvar(shape=MOST_SLOTS)  # For each number of slots, from 0.
    model += [suffice[count].implies(exam <= count) for count in range(MOST_SLOTS) for exam in slot]
    model += [fewer.implies(more) for fewer, more in pairwise(suffice)]

    backend = cpmpy.SolverLookup.get("pysat:glucose3", model)
    solver: amoflow.Solver = backend.native_model
    for wish in suffice:
        solver.add_soft([backend.solver_var(wish)])
    best = solver.minimize()
    if not (best and best.model):
        sys.exit(f"{MOST_SLOTS} slots are too few")
    # A call that goes straight to that model has CPMpy fill in its variables.
    solver.set_phases(best.model)
    backend.solve(assumptions=[wish for wish in suffice if backend.solver_var(wish) in best.model])
    return [exam.value() for exam in slot]


if __name__ == "__main__":
    slots = fewest_slots()
    print(f"{max(slots)} slots are the fewest:", *slots)
