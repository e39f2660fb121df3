"""An incremental SAT solver with the interface of PySAT's."""

from __future__ import annotations

import functools
import itertools
import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

from pysat.solvers import Solver as PysatSolver

from amobus.errors import AmoflowError, InputError
from amobus.formula.limits import MAX_VARIABLE, TooManyVariables
from amoflow.clause_store.store import ClauseStore, Contents, Weights, is_wcnf
from amoflow.requests.options import Options
from amoflow.solver.choice import SPECIAL_METHODS, choose_backend
from amoflow.solver.routes import Routes

if TYPE_CHECKING:
    from amoflow.requests.replies import Solution

_CLAUSES_PER_FLUSH = 4096
_OF_A_JOB = ("redis", "job", "job_id", "shard", "creates")


def _name_may_lead(method: Callable[..., None]) -> Callable[..., None]:
    """PySAT's `Solver` takes a name first, where its `Glucose3` takes the clauses."""

    @functools.wraps(method)
    def either(self: Solver, *given: Any, **named: Any) -> None:
        if given and isinstance(given[0], str):
            named["name"], given = given[0], given[1:]
        method(self, *given, **named)

    return either


class Solver:
    """Add clauses and mutexes, solve, add more and solve again. Use it from one thread at a time.

    Easy calls are answered in this process, by the PySAT solver of this `name`. A hard one starts
    a helper process, whose strategies race it. With a `strategy` or an `encoding` every call goes
    there, and with `redis` to that service. A named `job` there outlives the solver, and others
    may add to it or attach to it later. The other options are those of `amoflow solve`.

    After a fork, each process has a copy of its own. A named job stays shared.
    """

    # PySAT's CaDiCaLs look it up in `pysat.solvers.Solver`, which a program may set to this class.
    _proof_bin2text = staticmethod(PysatSolver._proof_bin2text)

    @_name_may_lead
    def __init__(
        self,
        bootstrap_with: Iterable[Any] | None = None,
        use_timer: bool = False,
        incr: bool = False,
        with_proof: bool = False,
        warm_start: bool = False,
        *,
        name: str | None = None,
        native_card: bool = False,
        sync_with: Any = None,
        redis: str | None = None,
        job: str | None = None,
        shard: str | None = None,
        detector: str = "cover",
        encoding: str = "auto",
        min_clique: int | None = None,
        strategy: str | None = None,
        solver: str = "glucose3",
        seed: int = 0,
        repeatable: bool = False,
        cores: int | None = None,
        create: bool = True,
    ) -> None:
        place, encoder = (redis, job, shard), (detector, encoding, min_clique)
        options = Options(*place, *encoder, strategy, solver, repeatable, seed, cores, create)
        flags = {}
        if incr or with_proof or warm_start:
            given = {"incr": incr, "with_proof": with_proof, "warm_start": warm_start}
            flags = {flag: True for flag, is_set in given.items() if is_set}
        self._open(name, options, flags, use_timer, bootstrap_with, sync_with)

    def _open(
        self,
        name: str | None,
        options: Options,
        flags: dict[str, Any],
        use_timer: bool,
        bootstrap_with: Iterable[Any] | None = None,
        sync_with: Any = None,
    ) -> None:
        proves = "with_proof" in flags
        backend, options = choose_backend(name, options, proves)
        self._store = ClauseStore(not proves, options.job is not None)
        self._calls = Routes(self._store, options, backend, flags)
        self._streams, self._is_exposed = bool(options.redis), False
        self._is_warm = "warm_start" in flags and "warm_start" not in backend.dropped_flags
        self._use_timer, self._seconds, self._all_seconds = use_timer, 0.0, 0.0
        self._verdict: bool | None = None
        self._size_at_verdict = 0  # Of the store.
        self._literals: list[int] = []  # The model or the core.
        try:
            if self._streams:
                self.flush()  # A wrong URL or name is an error of this call.
            if sync_with is not None and backend.variable_pools:
                self.attach_vpool(sync_with)
            if bootstrap_with is not None:
                self._store.add_formula(bootstrap_with)
        except BaseException as error:
            self._store.forget()  # A solver that fails to open adds nothing to its job.
            self._calls.close(wait=isinstance(error, InputError))
            raise

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *_: object) -> None:
        self.delete()

    def new(self, *given: Any, **named: Any) -> None:
        """Opens a closed solver anew, with the constructor's arguments."""
        if self._store.closed:
            Solver.__init__(self, *given, **named)

    def delete(self) -> None:
        """Closes the solver. A named job keeps all that was added; any other is deleted."""
        self._calls.close()

    def add_clause(self, clause: Iterable[int], no_return: bool = True) -> bool | None:
        """With `no_return=False`, whether the formula is free of a conflict so far."""
        self._store.add_clause(clause)
        return None if no_return and not self._streams else self._added(no_return)

    def append_formula(self, formula: Iterable[Any], no_return: bool = True) -> bool | None:
        """If a clause is refused, those before it stay added."""
        store = self._store
        if not self._streams or is_wcnf(formula):
            store.add_formula(formula)
            return self._added(no_return)
        rest, before = iter(formula), -1
        while store.constraints > before:
            before = store.constraints
            store.add_formula(itertools.islice(rest, _CLAUSES_PER_FLUSH))
            self._added()
        return self._added(no_return)

    def add_mutexes(self, mutexes: Iterable[Iterable[int]]) -> None:
        """Forbids each pair of literals to be true together. Takes an (n, 2) NumPy array too."""
        self._store.add_mutexes(mutexes)
        self._added()

    def add_at_most_one(self, literals: Iterable[int]) -> None:
        """Declares a clique outright. A literal that is listed twice counts twice."""
        self.add_atmost(literals, 1)

    def add_atmost(
        self, lits: Iterable[int], k: int, weights: Weights = (), no_return: bool = True
    ) -> bool | None:
        self._store.add_bound(lits, k, weights)
        return self._added(no_return)

    def add_linear(self, terms: Iterable[tuple[int, int]], relation: str, bound: int) -> None:
        """The terms are pairs of a coefficient and a literal. The relation is <=, >= or ==."""
        self._store.add_linear(terms, relation, bound)
        self._added()

    def add_soft(self, clause: Iterable[int], weight: float = 1) -> None:
        """A model that breaks it costs that much more, in `minimize`. `solve` ignores it."""
        self._store.add_soft(clause, weight)
        self._added()

    def supports_atmost(self) -> bool:
        return True

    def activate_atmost(self) -> None:
        """Bounds are always taken."""

    def flush(self) -> None:
        """Publishes what has been added, for other users of the job. `solve` does so too."""
        self._store.refuse_if_closed()
        if self._streams:
            self._calls.remote.flush()

    def solve(self, assumptions: Iterable[int] = (), timeout: float | None = None) -> bool | None:
        """Whether the formula is satisfiable, or None if `timeout` seconds did not tell."""
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        return self._solve(assumptions, deadline, False)

    def solve_limited(
        self, assumptions: Iterable[int] = (), expect_interrupt: bool = False
    ) -> bool | None:
        """None if a budget ran out or `interrupt` was called, which is always expected."""
        return self._solve(assumptions, math.inf, True)

    def minimize(
        self,
        assumptions: Iterable[int] = (),
        timeout: float | None = None,
        on_improvement: Callable[[Solution], object] | None = None,
    ) -> Solution | None:
        """The cheapest model, or the best so far after `timeout` seconds or an `interrupt`.

        None if there is no model. `on_improvement` is called on this thread with each better one.
        """
        from amoflow.solver.minimising import minimise

        deadline = math.inf if timeout is None else time.monotonic() + timeout
        store, started = self._store, time.perf_counter()
        numbers = store.inward(assumptions)
        if self._is_exposed:
            raise AmoflowError("minimize cannot follow a method that only some solvers have")
        self._verdict, self._literals, self._size_at_verdict = None, [], store.size
        solution, (verdict, core) = minimise(self._calls, numbers, deadline, on_improvement)
        if verdict is False:
            self._verdict, self._literals = False, store.outward(core)
        elif solution.model is not None:
            self._verdict, self._literals = True, solution.model.copy()
        if self._use_timer:
            self._count_time(started)
        return None if verdict is False else solution

    def conf_budget(self, budget: int = -1) -> None:
        self._limit("conf_budget", budget)

    def prop_budget(self, budget: int = -1) -> None:
        self._limit("prop_budget", budget)

    def dec_budget(self, budget: int = -1) -> None:
        self._limit("dec_budget", budget)

    def interrupt(self) -> None:
        """Ends `solve_limited` and `minimize`, until `clear_interrupt`. For any thread."""
        self._calls.interrupted = True

    def clear_interrupt(self) -> None:
        self._calls.interrupted = False

    def propagate(
        self, assumptions: Iterable[int] = (), phase_saving: int = 0
    ) -> tuple[bool, list[int]]:
        numbers, started = self._store.inward(assumptions), time.perf_counter()
        if self._is_warm:
            self.start_mode(warm=False)
        consistent, implied = self._calls.own.ready().propagate(numbers, phase_saving)
        if self._use_timer:
            self._count_time(started)
        return consistent, self._store.outward(implied)

    def set_phases(self, literals: Iterable[int] = (), hard: bool = False) -> None:
        """The solver in this process prefers them. A race does not."""
        numbers = self._store.inward(literals)
        if not self._store.shared:
            self._calls.own.prefer(numbers, hard)

    def start_mode(self, warm: bool = False) -> None:
        """Assumptions end a warm start, since PySAT would take its old trail for them."""
        if not self._store.shared:
            self._calls.own.adjust("start_mode", warm)
            self._is_warm = warm

    def configure(self, parameters: dict[str, Any]) -> None:
        if self._calls.backend.parameters and not self._store.shared:
            self._calls.own.configure(parameters)

    def get_status(self) -> bool | None:
        """What the last `solve` returned, or False if a later clause has met a conflict."""
        if self._size_at_verdict != self._store.size:
            if self._calls.meets_conflict():
                self._verdict, self._literals = False, []
            self._size_at_verdict = self._store.size
        return self._verdict

    def get_model(self) -> list[int] | None:
        """After True: a literal for each variable, in order."""
        return self._literals.copy() if self.get_status() else None

    def get_core(self) -> list[int] | None:
        """After False: assumptions that cannot all hold, or None if none of them was needed."""
        return None if self.get_status() else self._literals.copy() or None

    def get_proof(self) -> list[str] | None:
        """The lines of a DRAT proof, if the solver was made `with_proof`."""
        if "with_proof" not in self._calls.flags:
            return None
        if self._store.bounds or self._store.linear:
            raise AmoflowError("a proof is about clauses alone: encode bounds with pysat.card")
        core = self._literals if self.get_status() is False else None
        return self._calls.proof(core, self.nof_vars())

    def explain(self, timeout: float | None = None) -> dict[str, Any] | None:
        """After False: a count that shows why, under the core. None if none is found."""
        if self.get_status() is not False:
            return None
        from amoflow.clause_store.batches import outward_certificate
        from amoflow.output.explanation import certificate_json, explanation

        deadline = math.inf if timeout is None else time.monotonic() + timeout
        found = self._calls.remote.certificate(self._store.inward(self._literals), deadline)
        if not found:
            return None
        found = outward_certificate(self._store, found)
        return {"explanation": explanation(found), **certificate_json(found)}

    def enum_models(
        self, assumptions: Iterable[int] = (), projection: Iterable[int] = ()
    ) -> Iterator[list[int]]:
        """Yields each model once. As in PySAT, a clause against each stays with this solver."""
        assumed, shown = list(assumptions), list(projection)
        if min(shown, default=1) < 1 or len(set(shown)) < len(shown):
            raise InputError("a projection lists positive variables, each once")
        while self.solve(assumed):
            model = self._literals.copy()
            if shown:
                if max(shown) > self.nof_vars():
                    raise InputError(f"the projection's variable {max(shown)} is in no model")
                true = set(model)
                model = [variable if variable in true else -variable for variable in shown]
            self._store.block([-literal for literal in model])
            self._added()
            yield model

    def private_copy(self) -> Solver:
        """A new solver with the formula as it is now, also a named job's, and tied to no job."""
        named, contents, *_ = self.__getstate__()
        copy = type(self).__new__(type(self))
        if not self._store.shared:
            copy.__setstate__((named, contents, None, []))
            return copy
        from amoflow.clause_store.batches import add_batches

        kept = {key: value for key, value in named.items() if key not in _OF_A_JOB}
        copy.__setstate__((kept, contents, None, []))
        held = self._calls.remote.run(lambda job, check: job.read_job(check))
        add_batches(copy._store, held or [])
        return copy

    def new_variables(self, count: int) -> range:
        """Numbers above all so far. On a named job, no other caller gets them."""
        if not (hasattr(count, "__index__") and count >= 0):
            raise InputError(
                f"a count of variables is a whole number from 0 on, and {count!r} is not"
            )
        if (count := int(count)) + (last := self.nof_vars()) > MAX_VARIABLE:
            raise TooManyVariables(count)
        first, remote = last + 1, self._calls.remote
        if self._store.shared and count:
            first = remote.run(lambda job, check: job.reserve_variables(count, check)) or 0
        self._store.inward([first + count - 1] if count else [])
        return range(first, first + count)

    def nof_vars(self) -> int:
        """The last variable that this solver was given, or that its named job has by now."""
        return self._calls.last_variable()

    def nof_clauses(self) -> int:
        """How many clauses, mutexes and bounds this solver was given."""
        return self._store.constraints

    def time(self) -> float:
        """With `use_timer`, the last call's seconds on the clock, since other processes help."""
        return self._seconds

    def time_accum(self) -> float:
        return self._all_seconds

    def accum_stats(self) -> dict[str, int]:
        """Of the solver in this process."""
        return self._calls.own.counts()

    @property
    def statistics(self) -> dict[str, Any]:
        """Who answered, and what the last race found."""
        return self._calls.record.as_json(self._store)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """The methods that only some of PySAT's solvers have. They keep every later call here."""
        if name not in SPECIAL_METHODS:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

        def forwarded(*given: Any, **named: Any) -> Any:
            method = getattr(self._calls.own.ready(), name, None)
            if method is None:
                raise NotImplementedError(f"{self._calls.backend.name} has no {name}")
            self._store.refuse_if_renumbered(name)
            variables = [*given, *named.values()] if name == "observe" else []
            if variables and not self._calls.own.make_observable(variables):
                return None
            result = method(*given, **named)
            self._is_exposed = self._calls.own.is_exposed = True
            return result

        return forwarded

    def __getstate__(self) -> tuple[dict[str, Any], Contents, bool | None, list[int]]:
        """A copy has the formula, the options and the last answer. A named job stays shared."""
        if self._is_exposed:
            raise TypeError("a solver cannot be copied after a method that only some solvers have")
        self.flush()
        calls = self._calls
        named = {"name": calls.backend.name, "use_timer": self._use_timer, **calls.flags}
        named |= calls.options._asdict()
        if self._store.shared:
            named["job_id"] = calls.remote.line.session.job_id
        return named, self._store.contents(), self.get_status(), self._literals

    def __setstate__(self, state: tuple[dict[str, Any], Contents, bool | None, list[int]]) -> None:
        rest = dict(state[0])
        options = Options(**{field: rest.pop(field) for field in Options._fields if field in rest})
        name, use_timer = rest.pop("name"), rest.pop("use_timer")
        self._open(name, options, rest, use_timer)
        self._store.add_contents(state[1])
        self._verdict, self._literals = state[2:]
        self._size_at_verdict = self._store.size

    def _added(self, no_return: bool = True) -> bool | None:
        if self._streams:
            self._calls.remote.flush(at_once=False)
        if no_return or self._store.shared:
            return None if no_return else True
        own = self._calls.own
        own.load()
        if not own.consistent:
            self._verdict, self._literals = False, []
        return own.consistent

    def _solve(self, assumptions: Iterable[int], deadline: float, limited: bool) -> bool | None:
        store = self._store
        numbers, started = store.inward(assumptions), time.perf_counter()
        self._verdict, self._literals, self._size_at_verdict = None, [], store.size
        if self._is_warm and numbers:
            self.start_mode(warm=False)
        if self._is_exposed:
            self._calls.own.load()
            store.refuse_if_renumbered("a method that only some solvers have")
        verdict, found = self._calls.solve(numbers, deadline, limited)
        if not self._is_exposed:
            found = store.model(found, numbers) if verdict else store.outward(found)
        self._verdict, self._literals = verdict, found
        if self._use_timer:
            self._count_time(started)
        return verdict

    def _limit(self, method: str, budget: int) -> None:
        self._calls.own.settings.limit(self._calls.own.ready(), method, budget)

    def _count_time(self, started: float) -> None:
        self._seconds = time.perf_counter() - started
        self._all_seconds += self._seconds
