"""What a strategy declares, and what it is given to work with."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from enum import Enum, auto
from typing import ClassVar, Protocol, TypeVar

from amobus.wire.messages import Answer, CubeEvent, Progress, Request
from solver_worker.analysis.analysis import Analysis
from solver_worker.analysis.problem import Problem
from solver_worker.building.assembly import Reencoding
from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Claim
from solver_worker.checking.original import Original
from solver_worker.optimising.reporter import Report, Standing
from solver_worker.solvers.processes import Process
from solver_worker.tuning import Favour, Schedule

T = TypeVar("T")


class Needs(Enum):
    """Each takes one more stage of the pipeline than the last."""

    UNTOUCHED = auto()
    COVER = auto()
    ENCODED_COVER = auto()


class CubeEvents(Protocol):
    """What the copies of a strategy tell each other. It outlives them and their request."""

    def exchange(self, event: CubeEvent | None, refuted_share: float) -> list[CubeEvent]:
        """Adds the event, reports the progress, and returns all events since the last call."""

    def wait(self) -> float:
        """A short while for another event. Returns the seconds since the last one."""

    def add_lemmas(self, steps: Iterable[bytes]) -> None:
        """For a proof. They follow from this copy's earlier ones and the cores that it has seen."""

    def lemmas(self) -> Iterator[bytes]:
        """Those of all copies, in an order in which they can be checked."""


class Task(Protocol):
    """One request, as a strategy sees it."""

    name: str  # Among the request's strategies.
    number: int  # Among the copies of its strategy. A primary has 0.
    request: Request
    original: Original  # The untouched formula. For a warm strategy, it has grown since last time.
    process: Process  # The strategy's own, for as long as it is kept.
    has_room: bool  # The worker can spare the memory that its schedule asks for.

    def has_guarded_mutexes(self) -> bool:
        """Whether many clauses would be mutexes, if the assumptions were facts."""

    def condition_if_it_gains(self) -> bool:
        """Makes them facts of `original` and of the cover, if that finds cliques among those."""

    def problem(self) -> Problem:
        """With the assumptions as facts. Without room, it leaves the mutexes and groups out."""

    def analysis(self) -> Analysis:
        """Of that problem."""

    def favour(self, favour: Favour) -> None:
        """Asks for another share, on the strength of what it has found."""

    def wait(self, delay: float) -> None:
        """Before a dear step. The delay grows with the formula, as that of a schedule does."""

    def cover(self) -> Reencoding:
        """Waits for it. Cliques are substituted only for a strategy that needs them to be."""

    def loaded(self) -> None:
        """Says that its solver now holds the formula."""

    def computing(self) -> AbstractContextManager[None]:
        """Within this the process shares a slot, and is killed once the race is lost."""

    def call(self, function: Callable[..., T], *arguments: object, limit: float = 0) -> T:
        """Computes it in the process. Past a limit in CPU seconds, raises OverBudget."""

    def report(self, progress: Progress) -> None:
        """A result that is not final, for the client."""

    def share(self, instance: Instance) -> None:
        """Starts it from the job's learnt clauses, and has it trade them, where that can pay."""

    def events(self, layout: str = "") -> CubeEvents:
        """Copies that give a layout meet only those with the same."""

    def leave_when_needed(self) -> None:
        """From now on, if it is a copy, its race is over once its slot is needed."""

    def must_make_way(self) -> bool:
        """Whether it is a copy whose slot is needed. It should then give up."""

    def exchange(self, report: Report) -> Standing:
        """In minimising: shares what it has found, once checked, and learns what others have."""

    def search(self, function: Callable[..., None], *arguments: object) -> None:
        """Runs it in the process, with a Reporter for such exchanges as its first argument."""

    def decide(self, formula: Original, check: Callable[[], None]) -> Answer:
        """Has the portfolio solve another formula. For any thread, until `check` raises."""


class Strategy(ABC):
    name: ClassVar[str]  # In `--strategy` and in an answer.
    task: ClassVar[str] = ""  # Its name in a race, if it is a variant of another.
    needs: ClassVar[Needs]
    calls: ClassVar[bool] = True  # Python in its process, and not only a solver.
    races: ClassVar[bool] = True  # Otherwise it runs only when it is asked for by name.
    schedule = Schedule()
    solver = ""  # The request's, unless it has its own.
    assumes = False  # It takes the assumptions. Otherwise they are facts of its task's formula.
    proves = False  # Its claim of UNSAT can come with a proof in the request's format.
    stays_warm = False  # As the primary, it gains from being kept for the job's next request.

    def __init__(self, request: Request) -> None:
        self.solver, self.encoding = self.solver or request.solver, request.encoding

    @property
    def identity(self) -> tuple[str, str, str]:
        """Two that agree in this are taken to be one."""
        return self.name, self.solver, self.encoding

    @property
    def multiplies(self) -> bool:
        """Whether copies of it fill the slots that nobody else needs."""
        return any(self.schedule.copies)

    @abstractmethod
    def run(self, task: Task) -> Claim:
        """The claim is checked before anyone sees it."""
