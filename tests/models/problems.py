"""Small random problems with linear constraints, and their models by brute force."""

import itertools
import operator
from typing import NamedTuple

VARIABLES = 9
RELATIONS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}
ASSIGNMENTS = [*itertools.product(*([v, -v] for v in range(1, VARIABLES + 1)))]


class Problem(NamedTuple):
    clauses: list
    groups: list
    linear: list

    def models(self):
        def holds(true):
            return (
                not any(true.isdisjoint(clause) for clause in self.clauses)
                and all(sum(x in true for x in group) <= 1 for group in self.groups)
                and all(
                    RELATIONS[relation](sum(c for c, x in terms if x in true), bound)
                    for terms, relation, bound in self.linear
                )
            )

        return {model for model in ASSIGNMENTS if holds(set(model))}

    def into(self, solver):
        solver.append_formula([*self.clauses, [VARIABLES, -VARIABLES]])
        for constraint in self.linear:  # Before the groups, since it is encoded late.
            solver.add_linear(*constraint)
        for group in self.groups:
            solver.add_at_most_one(group)
        return solver

    def opb(self):
        rows = [([(1, x) for x in clause], ">=", 1) for clause in self.clauses]
        rows += [([(1, x) for x in group], "<=", 1) for group in self.groups] + self.linear
        lines = [f"{written(terms)} {relation} {bound} ;\n" for terms, relation, bound in rows]
        return f"* #variable= {VARIABLES} #constraint= {len(rows)}\n" + "".join(lines)


def written(terms):
    return " ".join(f"{c:+} {'~' * (x < 0)}x{abs(x)}" for c, x in terms)


def literals(chance, count):
    return [v * chance.choice([1, 1, 1, -1]) for v in chance.sample(range(1, VARIABLES + 1), count)]


def random_problem(chance):
    """With cliques, sets that only nearly are, declared groups, chains and units."""
    clauses, groups, rest = [], [], literals(chance, VARIABLES)
    while len(rest) > 1:
        size = chance.randint(2, 5)
        part, rest = rest[:size], rest[size - (size > 2 and chance.random() < 0.2) :]
        pairs = [[-a, -b] for a, b in itertools.combinations(part, 2)]
        kind = chance.choice(["clique", "nearly", "group", "chain", "nothing"])
        if kind in ("clique", "nearly"):
            clauses += chance.sample(pairs, len(pairs) - (kind == "nearly"))
        groups += [part] * (kind == "group")
        clauses += [[-a, b] for a, b in itertools.pairwise(part) if kind == "chain"]
        clauses += [part[: chance.randint(2, 6)]] * (chance.random() < 0.4)
    clauses += [literals(chance, 1)] * (chance.random() < 0.2)
    count = chance.choice([1, 1, 2, 3])
    return Problem(clauses, groups, [random_linear(chance) for _ in range(count)])


def random_linear(chance):
    largest, signs = chance.choice([1, 3, 20, 1000, 2**40, 2**80]), chance.choice([[1], [1, -1]])
    members = literals(chance, chance.randint(2, VARIABLES))
    members += literals(chance, chance.choice([0, 0, 0, 2]))
    terms = [(chance.choice(signs) * chance.randint(1, largest), x) for x in members]
    true = chance.choice(ASSIGNMENTS)
    bound = sum(c for c, x in terms if x in true) + chance.choice([0, 0, 1, -1])
    if chance.random() < 0.3:  # A guard, or nearly one.
        terms.append((chance.choice([-1, 1]) * largest * len(terms), *literals(chance, 1)))
    return terms, chance.choice(["<=", "<=", ">=", ">=", "=="]), bound
