"""No model reaches a program unchecked, whichever solver found it."""

from amobus.errors import AmoflowError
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
            and all(witnesses.count(b.literals) <= b.limit for b in store.bounds if not b.weights)
            and all(witnesses.weigh(s.literals, s.weights) <= s.limit for s in store.linear)
        ):
            raise AmoflowError("a solver's model does not satisfy the formula, so it is withheld")
