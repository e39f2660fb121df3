"""The constants that tune the portfolio, each with its reason. Times are in seconds."""

import math
from typing import NamedTuple

# A private clusterer takes no slot. At this priority, it and a strategy weigh as much as the
# baseline, so the system gives those two one core and leaves the baseline the other.
NICENESS = 4


class Favour(NamedTuple):
    """A larger share, for so many seconds on a slot or until the strategy asks for another."""

    share: int = 1
    seconds: float = math.inf


NO_FAVOUR = Favour(seconds=0)


def sharing_period(seconds_so_far: float) -> float:
    return min(max(SHORTEST_SHARING_PERIOD, SHARING_PART * seconds_so_far), LONGEST_SHARING_PERIOD)


class Schedule(NamedTuple):
    """A strategy's place in a race."""

    delay: float = 0  # After the head start. It leaves quicker strategies the time to win.
    share: int = 1  # Its weight, when strategies take turns on a slot.
    favour: Favour = NO_FAVOUR  # At its start, since what it finds it mostly finds early.
    cpu_seconds: float = 0  # It gives up after these. 0 is never.
    bytes_per_literal: int = 0  # About the most seen. It sits out if they cannot be spared.
    niceness: int = NICENESS  # On a formula that is large enough to keep a clusterer busy.
    copies: tuple[int, int] = (0, 0)  # The most, in a race and alone.


# Its share is more than all others together, so that it has one of two slots to itself. It never
# sits out, since it is what bounds the loss on a formula that nothing else helps.
BASELINE = Schedule(share=128, niceness=0)
# A client's own solver bounds the loss, and the slots are for what it cannot do.
BESIDE_A_CLIENT = Schedule(delay=0.25, share=8)
# It starts when the cover is there. Its share follows what the re-encoding has gained.
REENCODED = Schedule(share=8, bytes_per_literal=10)
COUNTING = Schedule(0.05, 2, Favour(6), cpu_seconds=2, bytes_per_literal=70)
# A partial assignment needs no analysis, and finds a timetable in less time than reading it takes.
LOCAL_SEARCH = Schedule(0, 1, Favour(16), cpu_seconds=30, bytes_per_literal=100)
# Its set-up is the dearest. The seconds are for symmetries, and the other steps get as many again.
SYMMETRY_BREAKING = Schedule(0.5, 2, Favour(6, 0.5), cpu_seconds=6, bytes_per_literal=100)
# Each copy loads the formula, which an easy request would not repay.
SHARING = Schedule(delay=0.5, bytes_per_literal=100, copies=(4096, 4096))
# Every copy calls the server after each turn, and reads every cube event.
CUBE_AND_CONQUER = SHARING._replace(copies=(64, 1024))

# Learnt clauses. Sizes are in literals.
LONGEST_SHARED = 60  # Longer ones seldom propagate anywhere else.
# Between exchanges: a part of the time so far. A short search needs them soon, and each costs a
# restart and a round trip.
SHARING_PART, SHORTEST_SHARING_PERIOD, LONGEST_SHARING_PERIOD = 0.02, 0.025, 0.25
SHARING_PERIOD_PER_POOL = 0.002  # Every pool reads every batch, so many pools must send few.
# By all of a request's workers together. Every solver takes them all, and more only slow it.
SHARED_LITERALS_PER_SECOND = 100_000
MOST_SHARED_AT_ONCE = 2**15
KEPT_LITERALS = 2**17
KEEPING_PERIOD = 1.0  # The stream holds what has come since.
LONGEST_TO_START_FROM = 12  # Longer ones slow a solver that cannot forget them.
LEAST_SLOTS_TO_SHARE = 3  # With fewer there is none to spare for a solver that imports.

# In minimising.
CORES = Schedule(share=8, niceness=0)
WEIGHTED_SEARCH = Schedule(0, 2, Favour(16, 0.3), bytes_per_literal=150)
BRANCH_AND_CUT = Schedule(0, 4, Favour(12, 1), bytes_per_literal=150)
BRANCH_AND_BOUND = Schedule(0, 8, bytes_per_literal=100)
IMPROVE = Schedule(0.2, 6, bytes_per_literal=30)
LADDER = Schedule(0.3, bytes_per_literal=200)  # Its questions have their own shares.
SHARE_ON_A_GRAPH = 8  # Local search among independent sets is the likeliest to find the optimum.
NARROWING = Favour(16, 0.3)  # For one that has just found the best model or bound so far.
HARD_CLAUSES_DELAY = 0.7  # With no model by then, the portfolio looks for any.
REPORT_PERIOD = 0.025  # Between a search's looks at what the others have found.

# For a formula that has bands, or has shrunk so many times.
SHRUNK, LEAST_SHRINKING = Favour(32, 15), 4
HAS_A_CLAIM = Favour(128, 1)  # Its core and its check are all that the answer waits for.
UNGUARDED = Favour(32, 0.5)  # The primary has lost its head start by then.
NEAR_A_MODEL = Favour(8, 10)
COUNTING_AFTER_ANALYSIS = Favour(12, 0.4)  # Most of what it refutes, it refutes by then.
COUNTING_WITH_BOUNDS = Favour(48, 0.5)  # No solver can count them, and the program is small.
STRENGTHENED = Favour(16, 10)  # No other formula has its fixed literals or tight counts.
PARTIAL_SEARCH, PARTIAL_PER_LITERAL = 0.05, 2e-8  # Its first turn. A move visits a few mutexes.
WHOLE_SEARCH_DELAY = 0.25  # After that turn, since the other styles need a long set-up.
COUNTING_ALONE = 10.0  # With no race to hold up.
CLASH_PART = 0.25  # Of counting's time, for the cheap search among choices that clash.
FIRST_CLASH_PART = 0.025  # For a first look, before any bound: its certificates are the plainest.
RECOVERY_PART = 0.25  # For recovering encoded bounds.
PROGRAM_ROWS_PER_SECOND = 20_000  # With more, HiGHS would take a kilobyte each and run out of time.
SEARCH_WITHOUT_CHOICES = 0.5  # There it does little that the walk inside Kissat does not.
SEARCH_VALUES_PER_SECOND = 100_000  # With more, a walk would hardly get to move each of them.
COUNTING_AFTER_FIXING = 0.2  # What a few fixed literals make countable shows at once.
TIGHT_COUNTS = 0.5  # They only help Kissat, which waits for them.
GUARDED_SHRINKING = 0.9  # To less than this, for the primary to give up its warmth and its cores.
CORE_TRIMMING = 0.2  # For trying a count without each of its assumptions.
COMPONENT_SEARCH = 1.0  # For models of what a conflict leaves out, on top of the time that it took.
# A larger core that may hold idle assumptions would send a MaxSAT solver astray. So it waits for a
# better one as long as it took, and with more assumptions the baseline is a solver that gives one.
MOST_IN_LOOSE_CORE = 16

# The primary runs alone this long, since most requests need no race. A warm solver gets longer,
# so that a lazy loop does not pay for strategies that must load the formula from nothing.
COLD_HEAD_START = 0.05
WARM_HEAD_START = 0.5
RACED_HEAD_START = 0.1  # In its place if the client solves, since that solver is as warm.
COVER_PATIENCE = 0.5  # With no slot to spare, the head start counts from the cover, or from this.
LITERALS_PER_DELAY = 250_000  # Past these the delays grow in proportion, as loading does.
WARM_CONFLICTS = 2000  # A warm solver's new mutexes are pairs, which cancel an AMO's gain.
SLICE = 0.025  # Of a slot that is shared. Also how soon a strategy that has lost is stopped.
MEMORY_PART = 0.5  # Of a worker's, for its strategies. The server and the clusterer need some too.
STATUS_PERIOD = 0.2  # Between looks for spare slots.
STATUS_PERIOD_PER_SLOT = 0.01  # A look costs more with more slots, and more copies take one.
LONGEST_COPY_PAUSE = 16.0  # Before a copy that has left is started again, and loads again.

# A Solver's call. On the caller's own thread it must pause, and then goes another way than PySAT's.
FIRST_CONFLICTS = 1000
QUICK_CALL, QUICK_TOKENS = 0.01, 4096  # Handing over to another thread would slow only such a call.
HANDOVER_PERIOD, SAVED_HANDOVERS = 0.02, 50  # So many of those cost the process a few per cent.
WORK_FOR_DIRECT_CALLS = 0.04  # Trying them out takes 0.1 s, which a smaller Solver should not pay.
SECONDS_PER_TOKEN = 5e-7  # To write, store and load it.
# How long the pipeline is left out. Starting it takes half a second, and asking it milliseconds.
FIRST_PATIENCE, LEAST_PATIENCE, MOST_PATIENCE = 0.25, 0.02, 4.0
MOST_INHERITED_PATIENCE = 1.0  # From the process's last race, which may be of another kind.
MOST_TOKENS_TO_LOAD = 20_000_000  # The pipeline answers before the caller's solver has more.
RECODING_GROWTH = 1.1  # A new solver lacks the learnt clauses, so a few more mutexes do not pay.
RECODING_SHRINKING = 0.9  # Of the mutexes, at most. Less is not worth them either.
RECODED_GUARD_PART = 1 / 32  # Of the guarded mutexes, for a guard to get a cover.
CROWDED_PART = 0.2  # Of a core for each Solver that computes, if they leave the pipeline none.
RACING_NICENESS = 5  # Of a pipeline that a race starts: its threads and server take no slot.
CORES_PER_RACE = 2  # With more races at once, the pipeline would only ever start strategies.
RACE_TURN = 2.0  # Most that the pipeline wins are over by then. A longer one overlaps the next.

# The command.
CORES_TO_READ = 2  # Parsing and publishing keep these busy. Only with more does clustering overlap.
SHORT_WAY_BYTES = 8 * 2**20  # A larger file is not even read before the pipeline is imported.
SHORT_WAY_HEAD_START = 0.08  # Before those imports, which would slow the easiest files.
SHORT_WAY_PIPE_WAIT = 0.8  # For a generator to end. The pipeline reads a slower one as it comes.
