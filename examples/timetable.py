"""A CPMpy model on amoflow: the fewest slots for exams, where some may not share one.

It needs `pip install 'amoflow[cpmpy]'`.
"""

import cpmpy as cp

import amoflow.cpmpy  # noqa: F401 (the import registers the solver)

EXAMS, MOST_SLOTS = 30, 16
# The exams of each course of study.
COURSES = [range(13), range(10, 22), range(18, 30), range(0, 30, 3)]

if __name__ == "__main__":
    slot = cp.intvar(1, MOST_SLOTS, shape=EXAMS)
    model = cp.Model([cp.AllDifferent(slot[[*exams]]) for exams in COURSES], minimize=cp.max(slot))
    model.solve(solver="amoflow")
    print(f"{model.objective_value()} slots are the fewest:", *slot.value())
