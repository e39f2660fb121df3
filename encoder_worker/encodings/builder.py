"""The clauses of one AMO while an encoding writes them."""

from collections.abc import Sequence


class Builder:
    def __init__(self, variables: int) -> None:
        self.variables = variables
        self.clauses: list[tuple[int, ...]] = []

    def add(self, *literals: int) -> None:
        self.clauses.append(literals)

    def implied_by(self, literals: Sequence[int]) -> int:
        """A new variable that is true if any of the literals is."""
        self.variables += 1
        for literal in literals:
            self.add(-literal, self.variables)
        return self.variables

    def define_or(self, literals: Sequence[int]) -> int:
        """A new variable that is true if and only if any of the literals is."""
        variable = self.implied_by(literals)
        self.add(-variable, *literals)
        return variable


def runs(literals: Sequence[int], length: int) -> list[Sequence[int]]:
    return [literals[start : start + length] for start in range(0, len(literals), length)]
