"""Lower bounds from cores, by PySAT's RC2 (Ignatiev, Morgado and Marques-Silva, 2019).

Each core raises the bound by its least weight, and a totalizer then counts its false literals.
Here RC2 also shares its models and its bound, and hardens what the best model leaves no room for.
"""

from pysat.examples.rc2 import RC2Stratified
from pysat.formula import WCNF

from solver_worker.optimising.oracle import Oracle

_MINIMISING_CONFLICTS, _MOST_UNDECIDED = 1000, 1
_MOST_LITERALS_TO_PROBE = 50_000


class CoreGuided(RC2Stratified):  # type: ignore[misc]
    core: list[int]
    ubnd: int

    def __init__(self, oracle: Oracle) -> None:
        self._calls, self._reporter = oracle, oracle.reporter
        self._hardened: set[int] = set()
        self._ceiling = self._reporter.cost  # Only cheaper models are sure to be left.
        formula = WCNF()
        formula.nv, formula.wght = oracle.last, list(oracle.weights.values())
        formula.soft = [[literal] for literal in oracle.weights]
        probes = len(formula.soft) <= _MOST_LITERALS_TO_PROBE
        super().__init__(formula, adapt=probes, exhaust=True, minz=True)
        self.oracle = oracle.pysat

    def run(self) -> None:
        is_met = self.compute() is not None
        self._reporter.raise_bound(min(self.cost, self._ceiling) if is_met else self._ceiling)

    def delete(self) -> None:
        """The solver is not its own."""

    def process_core(self) -> None:
        super().process_core()
        self._ceiling = self._reporter.cost
        room = self._ceiling - self.cost
        for literal in [x for x, w in self.wght.items() if w >= room and x not in self._hardened]:
            self._hardened.add(literal)
            self.oracle.add_clause([literal])

    def minimize_core(self) -> None:
        """Unlike RC2's, it goes on from the core of each call, and so needs fewer."""
        needed: list[int] = []
        doubtful, undecided = sorted(self.core, key=self.wght.get, reverse=True), 0
        while doubtful and len(needed) + len(doubtful) > 1 and undecided < _MOST_UNDECIDED:
            literal = doubtful.pop()
            verdict = self._calls.solve(needed + doubtful, _MINIMISING_CONFLICTS)
            if verdict is False:
                core = set(self.oracle.get_core() or ())
                needed, doubtful = ([x for x in part if x in core] for part in (needed, doubtful))
            else:
                needed.append(literal)
                undecided += verdict is None
        self.core = needed + doubtful[::-1]

    def _call_oracle(self, assumptions: list[int], expect_interrupt: bool = False) -> bool:
        self._reporter.raise_bound(min(self.cost, self._ceiling))
        return self._calls.decide(assumptions)
