"""No model reaches a program unchecked, whichever solver found it."""

from amobus.errors import AmoflowError
from amoflow.calls._witnesses import Witnesses
from amoflow.ledger.bounds import Bound
from amoflow.ledger.ledger import Ledger


class ModelCheck:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._witnesses = ledger, Witnesses(ledger.tokens)

    def confirm(self, model: list[int], assumptions: list[int]) -> None:
        ledger, witnesses = self._ledger, self._witnesses
        if not (
            witnesses.satisfied_by(model, ledger.last_number)
            and witnesses.count(assumptions) == len(assumptions)
            and all(map(self._meets, ledger.bounds))
        ):
            raise AmoflowError("a solver's model does not satisfy the formula, so it is withheld")

    def _meets(self, bound: Bound) -> bool:
        count = self._witnesses.count
        if not bound.weights:
            return count(bound.literals) <= bound.limit
        terms = zip(bound.literals, bound.weights, strict=True)
        return sum(weight * count([literal]) for literal, weight in terms) <= bound.limit
