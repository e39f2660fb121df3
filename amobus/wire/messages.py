"""The wire format: every message that travels through Redis. docs/protocol.md describes it."""

from dataclasses import dataclass, field
from typing import Annotated, TypeAlias

import numpy as np

from amobus.formula.limits import (
    MAX_BOUNDED_LITERALS,
    MAX_CLAUSE_LITERALS,
    MAX_GROUP_LITERALS,
    MAX_SEED,
    MAX_TERMS,
    MAX_VARIABLE,
)
from amobus.formula.rows import Ints, Longs, Rows, Wholes, ints, largest_variable, longs, wholes
from amobus.sums.bounds import Bounds
from amobus.wire.keys import EncodingOptions

FORMAT = 1
LIMITED = "LIMITED"  # The status of an Answer whose `error` names a limit on CPU time or memory.
PROOF_FORMATS = DRAT, SR = "drat", "sr"  # Every DRAT proof is also one in SR.
Cost: TypeAlias = Annotated[int, "It travels as decimal text, since it may pass 64 bits."]
_NO_LONGS, _NO_WHOLES = longs(), wholes()


class Message:
    def check(self) -> None:
        """Raises ValueError if the fields, each of the right type, make no sense together."""


@dataclass(frozen=True, eq=False)
class Input(Message):
    """A batch of a formula, from a producer."""

    mutexes: Ints = field(default_factory=ints)  # Flat pairs of literals, never both true.
    clauses: Rows = field(default_factory=Rows)
    groups: Rows = field(default_factory=Rows)  # At most one entry of each row is true.
    variables: int = 0  # Variables up to this one exist, even if they never occur.
    places: Ints = field(default_factory=ints)  # Optional: the mutexes before each clause.
    # At most `limits[i]` entries of row i are true. A repeated literal counts twice.
    bounds: Rows = field(default_factory=Rows)
    limits: Ints = field(default_factory=ints)
    # The coefficients of the true entries of row i add up to `capacities[i]` at most.
    sums: Rows = field(default_factory=Rows)
    coefficients: Wholes = field(default_factory=lambda: _NO_WHOLES)
    capacities: Wholes = field(default_factory=lambda: _NO_WHOLES)
    # A model costs the weight of each soft clause that it breaks.
    soft: Rows = field(default_factory=Rows)
    weights: Longs = field(default_factory=lambda: _NO_LONGS)
    # None, or one for each. A soft clause that comes again under the same id counts once.
    soft_ids: Longs = field(default_factory=lambda: _NO_LONGS)

    @property
    def mutex_count(self) -> int:
        return len(self.mutexes) // 2

    @property
    def bound_count(self) -> int:
        return len(self.bounds) + len(self.sums)

    @property
    def all_bounds(self) -> Bounds:
        """With the sums."""
        plain, sums = Bounds(self.bounds, self.limits), (self.capacities, self.coefficients)
        return Bounds.join([plain, Bounds(self.sums, *sums)]) if len(self.sums) else plain

    @staticmethod
    def of_bounds(bounds: Bounds) -> "Input":
        if bounds.weights is None:
            return Input(bounds=bounds.rows, limits=bounds.limits)
        return Input(sums=bounds.rows, coefficients=bounds.weights, capacities=bounds.limits)

    @property
    def literals(self) -> tuple[Ints, ...]:
        rows = (self.clauses, self.groups, self.bounds, self.sums, self.soft)
        return self.mutexes, *(part.literals for part in rows)

    def last_variable(self) -> int:
        return max(self.variables, *map(largest_variable, self.literals))

    def check(self) -> None:
        for literals in self.literals:
            _check_literals(literals)
        _require(len(self.mutexes) % 2 == 0, "mutexes hold an odd number of literals")
        variables = np.abs(self.mutexes)
        _require((variables[0::2] != variables[1::2]).all(), "a mutex repeats a variable")
        _require(0 <= self.variables <= MAX_VARIABLE, "variables is out of range")
        for name, rows, limit in (
            ("clause", self.clauses, MAX_CLAUSE_LITERALS),
            ("group", self.groups, MAX_GROUP_LITERALS),
            ("bound", self.bounds, MAX_BOUNDED_LITERALS),
            ("sum", self.sums, MAX_TERMS),
            ("soft clause", self.soft, MAX_CLAUSE_LITERALS),
        ):
            _require(rows.sizes.max(initial=0) <= limit, f"a {name} has over {limit} literals")
        _require(len(self.limits) == len(self.bounds), "limits do not match the bounds")
        _require(len(self.capacities) == len(self.sums), "capacities do not match the sums")
        _require(len(self.coefficients) == len(self.sums.literals), "a term lacks a coefficient")
        _require(not len(self.coefficients) or self.coefficients.all(), "a coefficient is 0")
        _require(len(self.weights) == len(self.soft), "weights do not match the soft clauses")
        _require(len(self.soft_ids) in (0, len(self.soft)), "soft_ids do not match the weights")
        _require(not len(self.weights) or self.weights.min() >= 0, "a weight is negative")
        if len(self.places):
            steps = np.diff(self.places.astype(np.int64), prepend=0, append=self.mutex_count)
            _require(len(self.places) == len(self.clauses), "places do not match the clauses")
            _require((steps >= 0).all(), "places are out of order")


@dataclass(frozen=True, eq=False)
class CliqueEvent(Message):
    """A change to a cover. Pieces are numbered from 0 in the order that an edition adds them."""

    retired: Ints = field(default_factory=ints)
    cliques: Rows = field(default_factory=Rows)
    # For each clique, the flat pairs that no other piece stands for. An empty row means all.
    owned: Rows = field(default_factory=Rows)
    declared: bool = False  # The cliques are producers' groups, not detected ones.

    def owned_counts(self) -> Longs:
        sizes = self.cliques.sizes.astype(np.int64)
        return np.where(self.owned.sizes > 0, self.owned.sizes // 2, sizes * (sizes - 1) // 2)

    def check(self) -> None:
        _check_literals(self.cliques.literals)
        _check_literals(self.owned.literals)
        _require(len(self.owned) == len(self.cliques), "owned does not match the cliques")
        _require(not (self.owned.sizes % 2).any(), "owned holds half a pair")


@dataclass(frozen=True, eq=False)
class GroupEvent(CliqueEvent):
    """Its cliques list groups by number: at most one of them holds a true literal.

    An edition numbers its groups from 0. A group is one literal, or the union of earlier groups.
    """

    first_group: int = 0  # The number of the first that this event defines.
    literals: Ints = field(default_factory=ints)  # Of each that it defines; 0 for a union.
    subgroups: Rows = field(default_factory=Rows)  # Of each; none for a literal.

    def check(self) -> None:
        _check_literals(self.literals[self.literals != 0])
        _require(len(self.subgroups) == len(self.literals), "subgroups do not match the literals")
        _require(
            ((self.literals == 0) == (self.subgroups.sizes > 0)).all(),
            "a group is not either a literal or a union",
        )
        _require(0 <= self.first_group <= MAX_VARIABLE, "first_group is out of range")
        for numbers, limit in (
            (self.subgroups.literals, self.first_group + self.subgroups.row_of_each_literal()),
            (self.cliques.literals, self.first_group + len(self.literals)),
        ):
            _require(((numbers >= 0) & (numbers < limit)).all(), "a group is not defined yet")
        _require(len(self.owned) == len(self.cliques), "owned does not match the cliques")
        _require(not (self.declared or len(self.owned.literals)), "it is declared or lists pairs")


@dataclass(frozen=True, eq=False)
class BandEvent(CliqueEvent):
    """All the bands of an edition. It has no cliques, and is never retired.

    The input gives each choice exactly one true value. In a band, value t of the first choice
    excludes the second's from low t to before high t, and neither end falls as t rises.
    """

    choices: Rows = field(default_factory=Rows)  # Their values, in order.
    # Of each choice, the input's literals for "one of values 0 to t is true", or an empty row.
    rungs: Rows = field(default_factory=Rows)
    pairwise: Ints = field(default_factory=ints)  # The choices whose inner pairs it owns too.
    bands: Ints = field(default_factory=ints)  # Flat pairs of choices; ~n is choice n reversed.
    lows: Ints = field(default_factory=ints)
    highs: Ints = field(default_factory=ints)
    # Flat pairs of choices. Each value of the first excludes all but its partner, or all for -1.
    matchings: Ints = field(default_factory=ints)
    partners: Ints = field(default_factory=ints)
    # In fours: a literal that excludes a run of values, their choice, and the run's low and high.
    intervals: Ints = field(default_factory=ints)

    def check(self) -> None:
        _check_literals(self.choices.literals)
        _check_literals(self.rungs.literals)
        sizes, rungs = self.choices.sizes, self.rungs.sizes
        _require(not (len(self.cliques) or len(self.owned) or len(self.retired)), "it has cliques")
        _require(len(rungs) == len(sizes) and (sizes > 1).all(), "a choice is malformed")
        _require(((rungs == 0) | (rungs == sizes - 1)).all(), "a ladder does not fit its choice")
        _require(len(self.bands) % 2 == len(self.matchings) % 2 == 0, "it holds half a pair")
        seconds = np.maximum(self.bands, ~self.bands)[1::2]
        literals, choices, lows, highs = self.intervals.reshape(-1, 4).T
        _check_literals(literals)
        for numbers in (self.bands[0::2], seconds, self.matchings, self.pairwise, choices):
            _require(((numbers >= 0) & (numbers < len(sizes))).all(), "a choice is not defined")
        inside = (lows >= 0) & (lows < highs) & (highs <= sizes[choices])
        _require(inside.all(), "an interval is not within its choice")
        rows = sizes[self.bands[0::2]]
        widths = np.repeat(sizes[seconds], rows)
        same = np.diff(Rows(rows).row_of_each_literal()) == 0
        _require(len(self.lows) == len(self.highs) == len(widths), "a band lacks values")
        inside = (self.lows >= 0) & (self.lows <= self.highs) & (self.highs <= widths)
        rises = (np.diff(self.lows) >= 0) & (np.diff(self.highs) >= 0)
        _require(inside.all() and rises[same].all(), "a band does not rise within its choice")
        widths = np.repeat(sizes[self.matchings[1::2]], sizes[self.matchings[0::2]])
        _require(len(self.partners) == len(widths), "a matching lacks values")
        _require(((self.partners >= -1) & (self.partners < widths)).all(), "a partner is unknown")


@dataclass(frozen=True)
class Cover(Message):
    """The clusterer's word that these events cover a shard's input up to one position."""

    edition: str = ""
    events: int = 0
    checksum: int = 0
    pieces: int = 0
    seconds: float = 0.0
    failure: str = ""  # Why the detector gave up, in place of all the above.


@dataclass(frozen=True, eq=False)
class Template:
    """An AMO over variables 1..size. Its auxiliary variables follow them."""

    size: int
    auxiliaries: int
    clauses: Rows


@dataclass(frozen=True, eq=False)
class Batch(Message):
    """The clauses that replace some of one event's cliques: a template for each size.

    That of a band event has two templates, for its ladders and for its bands.
    """

    substituted: Ints = field(default_factory=ints)  # Indices into the event's cliques.
    templates: tuple[Template, ...] = ()
    seconds: float = 0.0

    def check(self) -> None:
        for template in self.templates:
            _check_literals(template.clauses.literals)
            last = largest_variable(template.clauses.literals)
            _require(last <= template.size + template.auxiliaries, "a template overruns")


@dataclass(frozen=True, eq=False)
class Request(Message):
    """A question about a job, as of the moment that it is stored."""

    detector: str = "cover"
    encoding: str = "auto"
    min_clique: int = 0  # 0 leaves it to the encoding.
    strategy: str = "portfolio"
    solver: str = "glucose3"
    assumptions: Ints = field(default_factory=ints)
    proof: bool = False
    keep_warm: bool = False
    seed: int = 0
    # The client's own solver is at work on the untouched formula, as a baseline would be.
    client_solves: bool = False
    # It asks for a model of the least cost, and is answered SAT only with one.
    minimises: bool = False
    proof_format: str = DRAT
    remembers: bool = False  # It may be answered from what its job knows, and adds to that.
    timeout: float | None = None  # Seconds from its start, if it is submitted.

    @property
    def encoding_options(self) -> EncodingOptions:
        return EncodingOptions(self.encoding, self.min_clique)

    def check(self) -> None:
        _check_literals(self.assumptions)
        _require(0 <= self.seed <= MAX_SEED, "seed is out of range")
        _require(self.proof_format in PROOF_FORMATS, "proof_format is unknown")
        _require(self.timeout is None or self.timeout >= 0, "timeout is negative or no number")


@dataclass(frozen=True, eq=False)
class CubeEvent(Message):
    """One solver's step in a split request. With nothing but its name, it asks for a cube."""

    hand: str  # The cube worker's name.
    cube: Ints = field(default_factory=ints)
    branches: Ints = field(default_factory=ints)  # The cube is split on these literals.
    refutes: bool = False  # No model has all of `cube`, which may be a part of the one in hand.
    dismissed: tuple[str, ...] = ()  # These workers give their cubes back.

    def check(self) -> None:
        _check_literals(self.cube)
        _check_literals(self.branches)


@dataclass(frozen=True, eq=False)
class LearntClauses(Message):
    """Clauses that a solver has derived from a job's input, with no assumption."""

    clauses: Rows = field(default_factory=Rows)
    entries: int = 0  # Of that input, in all shards. They hold for it and for any later input.
    variables: int = 0  # Its last. Higher numbers stand for auxiliary variables, in their order.
    layout: str = ""  # A digest of the clauses that give those their meaning, if there are any.
    sender: str = ""

    def check(self) -> None:
        _check_literals(self.clauses.literals)
        _require(self.clauses.sizes.all(), "a learnt clause is empty")
        _require(0 <= self.variables <= MAX_VARIABLE, "variables is out of range")


@dataclass(frozen=True, eq=False)
class Statistics(Message):
    """The input's size and, once a cover is known, what re-encoding made of it."""

    variables: int = 0
    mutexes: int = 0
    groups: int = 0
    clauses_before: int = 0  # Mutexes and groups included.
    clauses_after: int = 0
    clique_sizes: Ints = field(default_factory=ints)
    clique_counts: Ints = field(default_factory=ints)
    substituted: int = 0
    cluster_seconds: float = 0.0
    encode_seconds: float = 0.0
    assemble_seconds: float = 0.0
    detected_groups: int = 0  # Those given a variable.
    bands: int = 0


@dataclass(frozen=True, eq=False)
class Certificate:
    """Clauses (sum >= 1), cliques (sum <= 1) and bounds whose weighted sum no assignment meets."""

    clauses: Rows
    clause_weights: Ints
    cliques: Rows
    clique_weights: Ints
    bounds: Rows = field(default_factory=Rows)
    limits: Ints = field(default_factory=ints)
    bound_weights: Ints = field(default_factory=ints)


@dataclass(frozen=True)
class Progress(Message):
    """A result that is not final."""

    refuted: float = 0.0  # The share of the search.


@dataclass(frozen=True, eq=False)
class Incumbent(Message):
    """The cheapest model that is known, for a request that minimises."""

    cost: Cost
    model: Ints
    strategy: str = ""


@dataclass(frozen=True)
class LowerBound(Message):
    """No model costs less."""

    cost: Cost = 0
    strategy: str = ""


@dataclass(frozen=True)
class Best:
    incumbent: Incumbent | None = None
    bound: LowerBound = field(default_factory=LowerBound)

    @property
    def cost(self) -> int | None:
        return self.incumbent.cost if self.incumbent else None

    @property
    def is_optimal(self) -> bool:
        return self.cost == self.bound.cost

    def after(self, news: Incumbent | LowerBound) -> "Best":
        if isinstance(news, LowerBound):
            return Best(self.incumbent, news)
        is_better = self.incumbent is None or news.cost < self.incumbent.cost
        return Best(news, self.bound) if is_better else self


@dataclass(frozen=True)
class ProofChunk(Message):
    """A part of a proof. Index 0 starts the proof, and starts it anew after a takeover."""

    index: int
    text: bytes


@dataclass(frozen=True, eq=False)
class Answer(Message):
    status: str = "UNKNOWN"
    model: Ints = field(default_factory=ints)
    core: Ints = field(default_factory=ints)
    certificate: Certificate | None = None
    proof_chunks: int = 0
    strategy: str = ""
    solver: str = ""
    encoding: str = ""
    solver_seconds: float = 0.0
    statistics: Statistics = field(default_factory=Statistics)
    error: str = ""  # Why this request has no answer, though the job is sound.
    optimum: Cost | None = None  # The model's cost.
    remembered: bool = False  # The job had it from an earlier request.


KINDS: dict[str, type[Message]] = {
    "input": Input,
    "clique-event": CliqueEvent,
    "group-event": GroupEvent,
    "band-event": BandEvent,
    "cover": Cover,
    "batch": Batch,
    "request": Request,
    "move": CubeEvent,
    "learnt": LearntClauses,
    "statistics": Statistics,
    "progress": Progress,
    "incumbent": Incumbent,
    "lower-bound": LowerBound,
    "proof-chunk": ProofChunk,
    "answer": Answer,
}


def _check_literals(literals: Ints) -> None:
    if len(literals):
        _require(literals.all() and literals.min() >= -MAX_VARIABLE, "a literal is 0 or -2^31")


def _require(condition: bool | np.bool_, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)
