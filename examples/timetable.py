"""A CPMpy model on amoflow: the fewest slots for exams, where some may not share one.

It needs `pip install cpmpy`.
"""

import cpmpy
import pysat.solvers

import amoflow

pysat.solvers.Solver = amoflow.Solver  # CPMpy looks it up there for each model.

EXAMS = 30
# The exams of each course of study.
COURSES = [range(13), range(10, 22), range(18, 30), range(0, 30, 3)]


def fits(slots: int) -> bool:
    slot = cpmpy.intvar(1, slots, shape=EXAMS)
    model = cpmpy.Model([cpmpy.AllDifferent(slot[list(course)]) for course in COURSES])
    return bool(model.solve(solver="pysat:glucose3"))


if __name__ == "__main__":
    for slots in (12, 13):
        print(f"{slots} slots: {'possible' if fits(slots) else 'impossible'}")
