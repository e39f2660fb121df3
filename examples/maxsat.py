"""MaxSAT by PySAT's RC2, with one line changed: seat as many guests as possible.

To show that one must stand is a pigeonhole problem. Usage: maxsat.py [CHAIRS]
"""

import sys
from itertools import combinations

from pysat.examples import rc2
from pysat.formula import WCNF

import amoflow

rc2.Solver = amoflow.Solver


def seating(guests: int, chairs: int) -> WCNF:
    sits = [[1 + guest * chairs + chair for chair in range(chairs)] for guest in range(guests)]
    formula = WCNF()
    for takers in zip(*sits, strict=True):
        formula.extend([-a, -b] for a, b in combinations(takers, 2))
    for somewhere in sits:
        formula.append(somewhere, weight=1)
    return formula


def main() -> None:
    chairs = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    guests = chairs + 1
    with rc2.RC2(seating(guests, chairs)) as maxsat:
        maxsat.compute()
        answers = maxsat.oracle.statistics["answers"]
        print(f"{guests - maxsat.cost} of {guests} guests are seated; calls answered by {answers}")


if __name__ == "__main__":
    main()
