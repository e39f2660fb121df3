"""Unsatisfiable formulas, chosen only for taking one Glucose over ten seconds once re-encoded."""

import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from amobus.formula.rows import Rows, largest_variable
from producers.generators import Formula, pigeonhole


def random_3_sat(variables: int, ratio: float = 4.5, seed: int = 0) -> Formula:
    random = np.random.default_rng(seed)
    triples = [
        random.choice(variables, 3, replace=False) + 1 for _ in range(int(ratio * variables))
    ]
    return _formula(triples * random.choice([-1, 1], (len(triples), 3)))


def random_colouring(vertices: int, colours: int, degree: float) -> Formula:
    pairs = np.array(list(itertools.combinations(range(vertices), 2)))
    edges = np.random.default_rng(0).choice(pairs, int(vertices * degree / 2), replace=False)
    has = np.arange(1, vertices * colours + 1).reshape(vertices, colours)
    return _formula([*has, *-has[edges].transpose(0, 2, 1).reshape(-1, 2)])


def mutilated_board(rows: int, columns: int) -> Formula:
    """Dominoes on a board without two corners of one colour."""
    squares = set(itertools.product(range(rows), range(columns))) - {
        (0, 0),
        (rows - 1, columns - 1),
    }
    return _exact_cover(
        [(r, c), other]
        for r, c in sorted(squares)
        for other in ((r + 1, c), (r, c + 1))
        if other in squares
    )


def van_der_waerden(numbers: int, *lengths: int) -> Formula:
    """Colour i has no arithmetic progression of `lengths[i]` terms."""
    has = np.arange(1, numbers * len(lengths) + 1).reshape(numbers, -1)
    progressions = (
        -has[first : first + step * (length - 1) + 1 : step, colour]
        for colour, length in enumerate(lengths)
        for step in range(1, numbers)
        for first in range(numbers - step * (length - 1))
    )
    return _formula([*has, *progressions])


def _exact_cover(options: Iterable[Sequence[object]]) -> Formula:
    covering: dict[object, list[int]] = {}
    for variable, items in enumerate(options, 1):
        for item in items:
            covering.setdefault(item, []).append(variable)
    choices = Rows.of(covering.values())
    return _formula([*choices, *Rows.uniform(-choices.pairs(), 2)])


def _formula(clauses: Iterable[Iterable[int]]) -> Formula:
    rows = Rows.of(map(list, clauses))
    return Formula.of(largest_variable(rows.literals), rows)


FORMULAS: dict[str, Callable[[], Formula]] = {
    "14 pigeonholes": lambda: pigeonhole(14),
    "mutilated board, 14 by 14": lambda: mutilated_board(14, 14),
    "random 3-SAT, 305 variables": lambda: random_3_sat(305),
    "random 3-SAT, 315 variables": lambda: random_3_sat(315),
    "170 vertices in 4 colours": lambda: random_colouring(170, 4, 9.2),
    "130 vertices in 5 colours": lambda: random_colouring(130, 5, 15),
    "70 vertices in 8 colours": lambda: random_colouring(70, 8, 33),
    "van der Waerden (3, 12)": lambda: van_der_waerden(135, 3, 12),
}
