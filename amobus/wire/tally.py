"""How much input there has been."""

from dataclasses import dataclass

from amobus.wire.messages import Input, Statistics


@dataclass
class Tally:
    variables: int = 0
    mutexes: int = 0
    clauses: int = 0
    groups: int = 0
    bounds: int = 0
    soft: int = 0
    literals: int = 0

    def add(self, batch: Input) -> None:
        self.variables = max(self.variables, batch.last_variable())
        self.mutexes += batch.mutex_count
        self.clauses += len(batch.clauses)
        self.groups += len(batch.groups)
        self.bounds += len(batch.bounds)
        self.soft += len(batch.soft)
        self.literals += sum(map(len, batch.literals))

    def statistics(self) -> Statistics:
        total = self.mutexes + self.clauses + self.groups + self.bounds
        return Statistics(self.variables, self.mutexes, self.groups, total, total)
