"""Any bound as clauses, by PySAT's modulo totalizer for k-cardinality (Morgado and others)."""

from functools import lru_cache


@lru_cache(64)
def at_most(size: int, limit: int) -> tuple[int, list[list[int]]]:
    """The auxiliary variables and the clauses of a bound on the variables 1 to `size`.

    Callers rename them, since PySAT takes the literals of a bound to be different variables.
    """
    from pysat.card import CardEnc, EncType

    if not 0 <= limit < size:
        return 0, [[]] if limit < 0 else []
    encoded = CardEnc.atmost(range(1, size + 1), limit, size, encoding=EncType.kmtotalizer)
    return max(encoded.nv - size, 0), encoded.clauses
