"""Names the courses and rules behind a timetable that cannot be made.

    python examples/explain_timetable.py [PERIODS]

Each course and each rule has a selector, and all are assumed. The core then names the culprits, and
`explain` gives the count that they cannot meet.
"""

import sys
from itertools import combinations

from pysat.card import CardEnc
from pysat.formula import IDPool

import amoflow

LECTURES = {
    "algebra": 5,
    "analysis": 6,
    "biology": 4,
    "chemistry": 5,
    "geometry": 4,
    "history": 3,
    "Latin": 4,
    "logic": 5,
    "physics": 6,
}
# The courses of a rule may not share a period.
RULES = {
    "the mathematics students": ["algebra", "analysis", "geometry", "logic", "physics"],
    "the science students": ["analysis", "biology", "chemistry", "physics"],
    "the humanities students": ["history", "Latin", "logic"],
    "the laboratory": ["biology", "chemistry"],
}


def main(periods: int) -> None:
    names = IDPool()
    at = {course: [names.id((course, p)) for p in range(periods)] for course in LECTURES}
    selectors = [names.id(name) for name in (*LECTURES, *RULES)]
    with amoflow.Solver() as solver:
        for course, count in LECTURES.items():
            enough = CardEnc.atleast(at[course], count, vpool=names) if count <= periods else [[]]
            solver.append_formula([-names.id(course), *clause] for clause in enough)
        for rule, courses in RULES.items():
            for one, other in combinations(courses, 2):
                pairs = zip(at[one], at[other], strict=True)
                solver.append_formula([-names.id(rule), -a, -b] for a, b in pairs)
        if solver.solve(selectors):
            print(f"{periods} periods are enough")
            return
        culprits = [names.obj(selector) for selector in sorted(solver.get_core() or ())]
        print(f"{periods} periods are too few for", ", ".join(culprits))
        if reason := solver.explain():
            print("because", reason["explanation"])


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 25)
