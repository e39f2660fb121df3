"""The options that make CaDiCaLs on one formula search in different ways."""

# Its own new variables would take the numbers of later assumptions, and nothing is propagated
# from outside that it would have to explain.
_ALWAYS = {"factor": 0, "exteagerreasons": 0}
_ELIMINATING = {"inprobing": 0, "preprocesslight": 0}  # Alone, the quickest on most formulas.
_SEARCHING = {"inprocessing": 0, "preprocesslight": 0}
_FALSE_FIRST = {"phase": 0}  # As most literals of a clique are.
# Most eliminate, since one that does can import little from one that does not.
_REFUTING = _ELIMINATING | {"stabilize": 0, "reduceint": 10}  # Imports soon fill its database.
_EARLY = {"elimint": 300}  # It counts only its own conflicts, which are few among many workers.
_VARIANTS: tuple[dict[str, int], ...] = (
    _ELIMINATING,
    _SEARCHING | {"stabilize": 0},
    _FALSE_FIRST | {"preprocesslight": 0, "sweep": 0, "congruence": 0},
    _REFUTING | _FALSE_FIRST,
    _REFUTING | _EARLY,
    _REFUTING | _EARLY | _FALSE_FIRST | {"reverse": 1},
    _REFUTING | {"reverse": 1},
    _ELIMINATING | _FALSE_FIRST,
    _SEARCHING | _FALSE_FIRST | {"stabilizeonly": 1},
    {},
)
_SHUFFLED = {"shuffle": 1, "shufflerandom": 1}  # A seed alone changes little.


def variant(number: int, seed: int) -> dict[str, int]:
    shuffled = _SHUFFLED if number >= len(_VARIANTS) else {}
    return _seeded(_VARIANTS[number % len(_VARIANTS)] | shuffled, seed + number)


def for_cubes(seed: int, proves: bool = False) -> dict[str, int]:
    """One that proves eliminates nothing: a later call would undo that with no step."""
    return _seeded(_SEARCHING if proves else _ELIMINATING, seed)


def _seeded(options: dict[str, int], seed: int) -> dict[str, int]:
    return _ALWAYS | options | {"seed": seed % 2**30}
