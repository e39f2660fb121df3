"""The limits on input. docs/formats.md lists them."""

from amobus.errors import InputError

MAX_VARIABLE = 2**31 - 1
MAX_CLAUSE_LITERALS = 2**20
MAX_GROUP_LITERALS = 2**18
MAX_BOUNDED_LITERALS = 2**14
MAX_TERMS = 2**20
MAX_COEFFICIENT_DIGITS = 4000
MAX_LINE_BYTES = 64 * 2**20
MAX_INPUT_MESSAGE_BYTES = 64 * 2**20
MAX_JOB_NAME_BYTES = 128
MAX_SEED = 2**63 - 1
MAX_WEIGHT = 2**63 - 1
SHARDS = 1024
TOKENS_PER_BATCH = 2**18

# Past this many variables, a model lists only those that occur.
MAX_LISTED_VARIABLES = 10_000_000

_TOO_LARGE = 10**MAX_COEFFICIENT_DIGITS


class ClauseTooLong(InputError):
    def __init__(self) -> None:
        super().__init__(f"a clause is over the limit of {MAX_CLAUSE_LITERALS:,} literals")


def check_bound_size(size: int, limit: int) -> None:
    """One that is only unit clauses, or a single clause, may be of any size."""
    if limit == 1:
        if size > MAX_GROUP_LITERALS:
            raise InputError(f"an at-most-one is over the limit of {MAX_GROUP_LITERALS:,} literals")
    elif 1 < limit < size - 1 and size > MAX_BOUNDED_LITERALS:
        raise InputError(f"this bound is over the limit of {MAX_BOUNDED_LITERALS:,} literals")


class PastLimit(InputError):
    """A linear constraint or an objective that is well formed, but past a limit."""


def check_sum_size(coefficients: list[int], bound: int) -> None:
    if len(coefficients) > MAX_TERMS:
        raise PastLimit(f"a linear constraint is over the limit of {MAX_TERMS:,} terms")
    if max(map(abs, [bound, *coefficients])) >= _TOO_LARGE:
        raise NumberTooLong


class NumberTooLong(PastLimit):
    def __init__(self) -> None:
        super().__init__(f"a number is over the limit of {MAX_COEFFICIENT_DIGITS:,} digits")


def within_limit(auxiliary: int) -> int:
    if auxiliary > MAX_VARIABLE:
        raise InputError(f"auxiliary variables would pass the limit of {MAX_VARIABLE}")
    return auxiliary


def check_seed(seed: int) -> None:
    if not (hasattr(seed, "__index__") and 0 <= seed <= MAX_SEED):
        raise InputError(f"a seed is a whole number from 0 to {MAX_SEED}, not {seed!r}")


class TooManyVariables(InputError):
    def __init__(self, count: int) -> None:
        super().__init__(f"{count:,} more variables would pass the limit of {MAX_VARIABLE}")
