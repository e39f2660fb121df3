"""No model reaches a program unchecked, whichever solver found it."""

from amobus.errors import AmoflowError
from amoflow.clause_store.bounds import Bound
from amoflow.clause_store.store import ClauseStore
from amoflow.solver._witnesses import Witnesses


class ModelCheck:
    def __init__(self, store: ClauseStore) -> None:
        self._store, self._witnesses = store, Witnesses(store.tokens)

    def confirm(self, model: list[int], assumptions: list[int]) -> None:
        store, witnesses = self._store, self._witnesses
        if not (
            witnesses.satisfied_by(model, store.last_number)
            and witnesses.count(assumptions) == len(assumptions)
            and all(map(self._meets, store.bounds))
        ):
            raise AmoflowError("a solver's model does not satisfy the formula, so it is withheld")

    def _meets(self, bound: Bound) -> bool:
        count = self._witnesses.count
        if not bound.weights:
            return count(bound.literals) <= bound.limit
        terms = zip(bound.literals, bound.weights, strict=True)
        return sum(weight * count([literal]) for literal, weight in terms) <= bound.limit
