"""Answers iCNF queries as a Solver answers calls: in this process, with a race for hard ones."""

import dataclasses
import time
from collections.abc import Iterator

from amobus.formula.rows import ints
from amobus.system import resources
from amobus.wire.messages import Answer, Statistics
from amoflow.clause_store.batches import add_hard, outward_certificate
from amoflow.clause_store.store import ClauseStore
from amoflow.requests.options import Options
from amoflow.solver.choice import choose_backend
from amoflow.solver.remote import IN_PROCESS
from amoflow.solver.routes import Routes
from producers.formats.reading import Item, Query
from solver_worker.solvers.table import backend_named
from solver_worker.strategies import PORTFOLIO


class Queries:
    def __init__(self, items: Iterator[Item], options: Options) -> None:
        # Under a ulimit, only a solver's own process can end with a clear cause.
        is_limited = resources.cpu_ulimit() or resources.memory_ulimits()
        must_race = is_limited or not backend_named(options.solver).in_caller
        if must_race and not options.demand_backend:
            options = options._replace(strategy=PORTFOLIO)
        backend, options = choose_backend(options.solver, options, proves=False)
        self._items, self._store = items, ClauseStore()
        self._calls = Routes(self._store, options, backend, {})
        self.statistics = Statistics()  # Of the input so far.
        self.read_seconds = 0.0

    def close(self) -> None:
        self._calls.close()

    def next(self) -> Query | None:
        """None at the end of the input."""
        store, before, query, started = self._store, self._store.size, None, time.monotonic()
        last = self.statistics.variables
        for item in self._items:
            if isinstance(item, Query):
                query = item
                break
            has_assumed_more = store.last_variable > last
            add_hard(store, item)
            last = max(last, item.last_variable()) if has_assumed_more else store.last_variable
        if store.size != before or last != self.statistics.variables:
            count = store.constraints
            self.statistics = Statistics(last, store.mutexes, 0, count, count)
        self.read_seconds += time.monotonic() - started
        return query

    def answer(self, assumptions: list[int], deadline: float) -> Answer:
        store, record, started = self._store, self._calls.record, time.monotonic()
        numbers = store.inward(assumptions)
        verdict, found = self._calls.solve(numbers, deadline, limited=False)
        if record.last is None:
            return Answer(statistics=self.statistics)
        strategy, solver = record.last
        literals = ints(store.model(found, numbers) if verdict else store.outward(found))
        if verdict and store.last_variable > self.statistics.variables:  # By earlier assumptions.
            last = max([self.statistics.variables, *map(abs, assumptions)])
            literals = literals[abs(literals) <= last]
        model, core = (literals, ints()) if verdict else (ints(), literals)
        if strategy != IN_PROCESS and record.reply:
            answer = record.reply.answer
            certificate = answer.certificate and outward_certificate(store, answer.certificate)
            return dataclasses.replace(answer, model=model, core=core, certificate=certificate)
        return Answer(
            "SAT" if verdict else "UNSAT",
            model,
            core,
            strategy=strategy,
            solver=solver,
            solver_seconds=time.monotonic() - started,
            statistics=self.statistics,
        )
