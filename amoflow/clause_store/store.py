"""Collects a program's constraints and soft clauses, checking each call before it takes effect."""

import contextlib
import itertools
import os
import sys
from array import array
from collections.abc import Iterable, Mapping, Sequence
from operator import index
from typing import Any, NamedTuple

from amobus.errors import AmoflowError, InputError
from amobus.formula.limits import (
    MAX_BOUNDED_LITERALS,
    MAX_CLAUSE_LITERALS,
    MAX_LISTED_VARIABLES,
    MAX_VARIABLE,
    MAX_WEIGHT,
    ClauseTooLong,
    check_bound_size,
    check_sum_size,
)
from amobus.sums._exclusions import Exclusions
from amobus.sums.normal_form import Sum, as_sums, simplified
from amoflow.clause_store._clauses import Clauses
from amoflow.clause_store.bounds import Bound, Totalizer, as_tokens, guard_length

Weights = Sequence[int] | Mapping[int, int]


class Contents(NamedTuple):
    """A store in the program's own terms."""

    tokens: "array[int]"
    bounds: list[tuple[list[int], int, list[int]]]
    last_variable: int
    soft: Sequence[tuple[list[int], int]] = ()
    blocking: Sequence[list[int]] = ()


class Soft(NamedTuple):
    literals: list[int]
    weight: int
    id: int  # A fork sends again what its parent had not, and that must count once.


Mark = tuple[int, int, int]  # A place in a store's tokens, bounds and soft clauses.
START = (0, 0, 0)


class Additions(NamedTuple):
    tokens: "array[int]"
    bounds: list[tuple[list[int], int]]
    sums: list[Sum]
    soft: list[Soft]
    end: Mark


class ClauseStore(Clauses):
    """Others write to a `shared` formula too, so there no number may be changed or invented."""

    def __init__(self, compacts: bool = True, shared: bool = False) -> None:
        super().__init__(compacts and not shared)
        self.shared = shared
        self.linear: list[Sum] = []  # As given, to check models. What they imply is with the rest.
        self.bounds: list[Bound] = []
        self.soft: list[Soft] = []
        self.blocking: list[list[int]] = []  # Those that a shared formula must not get.
        self._totalizers: dict[tuple[int, ...], Totalizer] = {}
        self._known, self._known_until = Exclusions(), (0, 0)

    def add_formula(self, formula: Iterable[Any]) -> None:
        """Takes PySAT's formulas too. If a constraint is refused, those before it stay added."""
        if is_wcnf(formula):
            self._add_wcnf(formula)
            return
        add_clause = self.add_clause
        for clause in formula:
            try:
                add_clause(clause)
            except InputError:
                if not _is_bound(clause):
                    raise
                self.add_bound(*clause)

    def _add_wcnf(self, formula: Any) -> None:
        self.add_formula([*formula.hard, *getattr(formula, "atms", ())])
        for clause, weight in zip(formula.soft, formula.wght, strict=True):
            self.add_soft(clause, weight)

    def add_mutexes(self, mutexes: Iterable[Iterable[int]]) -> None:
        if _is_array_of_integers(mutexes):
            self.add_clauses(_tokens_of_array(mutexes))
            return
        literals: list[int] = []
        for mutex in mutexes:
            pair = tuple(mutex)
            if len(pair) != 2:
                raise InputError(f"a mutex is a pair of literals, and {pair!r} is not")
            literals += pair
        negated = array("i", [-literal for literal in _checked(literals)])
        tokens = array("i", [0]) * (len(negated) // 2 * 3)
        tokens[0::3], tokens[1::3] = negated[0::2], negated[1::2]
        self.add_clauses(tokens)

    def block(self, clause: list[int]) -> None:
        """Adds a clause against a model, which no other user of the formula has asked for."""
        if not self.shared:
            self.add_clause(clause)
        elif len(clause) > MAX_CLAUSE_LITERALS:
            raise ClauseTooLong
        else:
            self.blocking.append(self.inward(clause))
            self.constraints += 1

    def add_soft(self, literals: Iterable[int], weight: float) -> None:
        if not _is_weight(weight):
            raise InputError(f"a weight is a whole number from 0 to {MAX_WEIGHT}, not {weight!r}")
        if len(clause := _checked(literals)) > MAX_CLAUSE_LITERALS:
            raise ClauseTooLong
        new_id = int.from_bytes(os.urandom(8), "little", signed=True)
        self.soft.append(Soft(self.inward(clause), int(weight), new_id))
        self.size += len(clause) + 1

    def add_bound(self, literals: Iterable[int], limit: int, weights: Weights = ()) -> None:
        """At most `limit` are true. A literal that is listed twice counts twice."""
        members, limit = _checked(literals), index(limit)
        if isinstance(weights, Mapping):
            weights = [weights[literal] for literal in members] if weights else ()
        if len(weights) not in (0, len(members)):
            raise InputError(f"{len(members)} literals cannot have {len(weights)} weights")
        if any(weight != 1 for weight in weights) or len(weights) > MAX_BOUNDED_LITERALS:
            self.add_linear(zip(weights, members, strict=True), "<=", limit)
            return
        check_bound_size(len(members), limit)
        guarded = not self.shared and guard_length(members, limit, self.last_variable)
        if guarded:
            self._add_guarded(members, limit, guarded)
        else:
            self.bounds.append(Bound(self.inward(members), limit, []))
        self.constraints += 1
        self.size += len(members) + 1

    def add_linear(self, terms: Iterable[tuple[int, int]], relation: str, bound: int) -> None:
        pairs = [_term(term) for term in terms]
        coefficients = [_whole(coefficient, "a coefficient") for coefficient, _ in pairs]
        bound = _whole(bound, "a bound")
        check_sum_size(coefficients, bound)
        sums = as_sums(_checked(literal for _, literal in pairs), coefficients, relation, bound)
        count, numbers = self.constraints + 1, self.inward(sums[0].literals)
        for given in sums:
            clauses, rest = simplified(given)
            self.add_formula(clauses)
            if rest:
                weights = [] if rest.is_group else rest.weights
                self.bounds.append(Bound(self.inward(rest.literals), rest.limit, weights))
            if not self.shared:
                self.linear.append(given._replace(literals=numbers))
        self.constraints, self.size = count, self.size + len(numbers) + 1

    def tokens_for(self, bound: Bound) -> "array[int]":
        """Its clauses. Those of a sum rest on the clauses and the at-most-ones so far."""
        return bound.tokens(self.fresh, self._exclusions)

    def _exclusions(self) -> Exclusions:
        tokens, bounds = self._known_until
        self._known.add_clauses(self.tokens[tokens:])
        for bound in self.bounds[bounds:]:
            if bound.limit == 1 and not bound.weights:
                self._known.add_group(bound.literals)
        self._known_until = len(self.tokens), len(self.bounds)
        return self._known

    def _add_guarded(self, members: list[int], limit: int, length: int) -> None:
        counted, most = self.inward(members[length:]), limit - length
        # It is put back last: after an exception, a totalizer would lack some of its clauses.
        totalizer = self._totalizers.pop(tuple(counted), None)
        if totalizer is None or totalizer.limit >= most:
            totalizer = Totalizer(counted)
        clauses = totalizer.raise_limit(most, self.fresh, lambda: self.inward(members[:1])[0])
        self.bounds.append(Bound(self.inward(members), limit, [], as_tokens(clauses)))
        self._totalizers[tuple(counted)] = totalizer

    def contents(self) -> Contents:
        tokens = self.tokens[:]
        if self.is_renumbered:
            literals = iter(self.outward([number for number in tokens if number]))
            tokens = array("i", (number and next(literals) for number in tokens))
        bounds = [(self.outward(b.literals), b.limit, b.weights) for b in self.bounds]
        soft = [(self.outward(clause.literals), clause.weight) for clause in self.soft]
        return Contents(tokens, bounds, self.last_variable, soft, self.blocking.copy())

    def add_contents(self, contents: Contents) -> None:
        self.add_clauses(contents.tokens)
        self.add_formula(contents.bounds)
        for clause, weight in contents.soft:
            self.add_soft(clause, weight)
        for clause in contents.blocking:
            self.block(clause)
        if contents.last_variable:
            self.inward([contents.last_variable])

    def since(self, mark: Mark = START) -> Additions:
        """Another thread may be adding more."""
        tokens, bounds, soft = self.tokens[mark[0] :], self.bounds[mark[1] :], self.soft[mark[2] :]
        end = (mark[0] + len(tokens), mark[1] + len(bounds), mark[2] + len(soft))
        counts = [(bound.literals, bound.limit) for bound in bounds if not bound.weights]
        sums = [
            Sum(bound.literals, bound.weights, bound.limit) for bound in bounds if bound.weights
        ]
        return Additions(tokens, counts, sums, soft, end)

    def forget(self, until: Mark = (sys.maxsize,) * 3) -> None:
        del self.tokens[: until[0]], self.bounds[: until[1]], self.soft[: until[2]]

    def refuse_if_closed(self) -> None:
        if self.closed:
            raise AmoflowError("the solver is closed")

    def refuse_if_renumbered(self, what: str) -> None:
        if self.is_renumbered:
            raise AmoflowError(
                f"{what} needs the program's own numbers, and this solver has changed them, for "
                "huge variables, for bounds or after a hard call: call it first, and encode bounds "
                "with pysat.card"
            )

    def model(self, numbers: list[int], assumed: list[int]) -> list[int]:
        """A solver's model in the program's terms. It may be the list that was given."""
        if self.shared or (len(numbers) == self.last_variable and not self.is_renumbered):
            return numbers
        if self.last_variable <= max(MAX_LISTED_VARIABLES, self.size):
            return self.listed(numbers)
        used = {abs(number) for number in itertools.chain(self.tokens, assumed) if number}
        used.update(abs(number) for bound in self.bounds for number in bound.literals)
        used.update(abs(number) for given in self.linear for number in given.literals)
        used.update(abs(number) for clause in self.soft for number in clause.literals)
        true = set(numbers)
        return sorted(self.outward([n if n in true else -n for n in used]), key=abs)


def is_wcnf(formula: object) -> bool:
    """PySAT's `WCNF` or `WCNFPlus`."""
    return hasattr(formula, "wght")


def _is_weight(weight: Any) -> bool:
    """In any type of number, as 2.0 is in a file."""
    try:
        return bool(0 <= weight <= MAX_WEIGHT + 1 and weight == int(weight) <= MAX_WEIGHT)
    except (TypeError, ValueError, ArithmeticError):
        return False


def _term(term: Any) -> tuple[Any, Any]:
    try:
        coefficient, literal = term
    except (TypeError, ValueError):
        raise InputError(f"a term is a coefficient and a literal, and {term!r} is not") from None
    return coefficient, literal


def _whole(number: Any, what: str) -> int:
    with contextlib.suppress(TypeError, ValueError, ArithmeticError):
        if number == int(number):
            return int(number)
    raise InputError(f"{what} is a whole number, and {number!r} is not")


def _checked(literals: Iterable[int]) -> list[int]:
    return Clauses(compacts=False).inward(literals)


def _is_bound(constraint: object) -> bool:
    """As a CNFPlus lists one: literals, limit and perhaps weights."""
    if not (isinstance(constraint, list | tuple) and len(constraint) in (2, 3)):
        return False
    return isinstance(constraint[0], Iterable) and hasattr(constraint[1], "__index__")


def _is_array_of_integers(mutexes: Any) -> bool:
    numpy = sys.modules.get("numpy")  # Whoever has an array has imported it.
    is_array = isinstance(mutexes, getattr(numpy, "ndarray", ()))
    return is_array and mutexes.dtype.kind in "iu" and mutexes.size > 0


def _tokens_of_array(mutexes: Any) -> object:
    import numpy as np

    if mutexes.ndim != 2 or mutexes.shape[1] != 2:
        raise InputError(f"an array of mutexes has the shape (n, 2), not {mutexes.shape}")
    if not mutexes.all() or max(int(mutexes.max()), -int(mutexes.min())) > MAX_VARIABLE:
        _checked(mutexes.ravel().tolist())
    clauses = np.zeros((len(mutexes), 3), np.int32)
    clauses[:, :2] = -mutexes.astype(np.int32)
    return clauses.ravel()
