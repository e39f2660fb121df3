"""The solver's main loop, in which a rule that knows the formula takes turns with activity.

The rule finds an easy model at once. Activity refutes sooner, and finds the models that are tight.
Each has its own scores and phases, since those of the other would mislead it.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdio cimport fclose, fdopen, ferror, fflush
from libcpp.vector cimport vector

from solver_worker.goals._activity cimport Activity, Rule
from solver_worker.goals._frames cimport Plan
from solver_worker.goals._learning cimport Learning
from solver_worker.goals._paths cimport Paths
from solver_worker.goals._propagation cimport HEADER_WORDS, Propagation, as_index

from solver_worker.goals._following import Following
from solver_worker.goals._regression import Regression

cdef enum:  # In conflicts.
    RULE_RESTART = 60
    RULE_TURN = 300
    ACTIVITY_RESTART = 128  # Times the next number of Luby's sequence.
    FIRST_REDUCTION = 2000
    LONGER_EACH_REDUCTION = 300

cdef enum:
    ACTIVITY_SHARE = 2  # Its turn takes so many times the ticks of the rule's.
    TICKS_PER_INVOLVED = 4
    LEARNT_WORDS = 4_000_000


@cython.final
cdef class Search:
    cdef public uint64_t seed
    cdef readonly str structure  # What the last call found: "plan", "paths", "choices" or "".
    cdef readonly int64_t conflicts
    cdef Propagation state
    cdef Learning learning
    cdef Rule rule
    cdef Activity activity, resting  # That of this turn, and the other.
    cdef vector[uint8_t] resting_phases
    cdef vector[int32_t] assumptions
    cdef bint has_changed, by_activity, takes_turns
    cdef int64_t restarts, next_restart, reductions, next_reduction, turn_start, turn_end

    def __init__(self):
        self.state, self.rule, self.structure = Propagation(), Rule(), ""
        self.learning = Learning(self.state)
        self.activity, self.resting = Activity(self.state), Activity(self.state)
        self.has_changed, self.by_activity, self.next_reduction = True, True, FIRST_REDUCTION

    def __dealloc__(self):
        if self.learning is not None and self.learning.proof:
            fclose(self.learning.proof)

    def prove_to(self, int descriptor):
        """It is closed with the solver."""
        self.learning.proof = fdopen(descriptor, "w")
        if not self.learning.proof:
            raise MemoryError

    def flush_proof(self):
        """False if a write has failed."""
        return not (fflush(self.learning.proof) or ferror(self.learning.proof))

    def reserve(self, size_t mutexes, size_t clauses, size_t literals):
        """Room for what is to be loaded, which saves copying it. The last two leave mutexes out."""
        self.state.mutexes.pending.reserve(2 * mutexes)
        self.state.arena.reserve(HEADER_WORDS * clauses + literals + LEARNT_WORDS)

    def load(self, const int32_t[::1] tokens):
        self.backtrack(0)
        self.has_changed = True
        self.state.load(tokens)

    def solve(self, list assumptions, int64_t conflicts):
        """True and a model, False and a core, or None after so many conflicts, unless below 0."""
        cdef Propagation state = self.state
        cdef int64_t limit = self.conflicts + conflicts
        cdef int32_t conflict, literal
        self.begin(assumptions)
        while not state.is_refuted:
            conflict = state.propagate()
            if conflict:
                self.learn(conflict)
            elif <size_t>state.level < self.assumptions.size():
                literal = self.assumptions[state.level]
                if state.values[literal] < 0:
                    return False, self.learning.core(literal)
                state.decide(literal)
            elif self.has_changed:
                self.choose_rule()
            elif conflicts >= 0 and self.conflicts >= limit:
                return None, []
            elif self.conflicts >= self.next_restart:
                self.restart()
            else:
                literal = self.activity.most_active() if self.by_activity else 0
                literal = literal or self.rule.decide() or self.activity.first_open()
                if not literal:
                    state.last_model = state.values
                    return True, self.model()
                state.decide(literal)
        return False, []

    cdef int begin(self, list assumptions) except -1:
        """With nothing new, the search goes on from where it was."""
        cdef vector[int32_t] assumed
        cdef int32_t literal
        for literal in assumptions:
            self.state.grow(abs(literal))
            assumed.push_back(as_index(literal))
        if self.has_changed or assumed != self.assumptions:
            self.backtrack(0)
            self.assumptions, self.has_changed, self.rule = assumed, True, Rule()
            self.state.settle()
            self.learning.grow()
            self.activity.grow()
            self.resting.grow()
            self.resting_phases.resize(self.state.was_negative.size(), True)
        return 0

    cdef int choose_rule(self) except -1:
        """Once the assumptions are propagated. The rule has the first turn."""
        cdef vector[int32_t] stated = self.state.units
        stated.insert(stated.end(), self.assumptions.begin(), self.assumptions.end())
        if not self.by_activity:
            self.swap_turns()
        cdef Paths paths
        cdef Plan plan = Plan(self.state, stated)
        if not plan.goals.empty():
            self.structure, self.rule = "plan", Regression(plan, self.resting, self.seed)
            self.activity.ignore(plan.is_action)  # It does better by facts alone.
        else:
            paths = Paths(self.state, stated)
            self.structure = "paths" if paths.agents() else "choices" if paths.has_choices else ""
            if paths.agents():
                self.rule = Following(paths, self.resting, self.seed)
        self.has_changed, self.takes_turns = False, self.structure in ("plan", "paths")
        if self.takes_turns:
            self.swap_turns()
        return self.restart()

    cdef int learn(self, int32_t conflict) except -1:
        if not self.state.level:
            self.state.is_refuted = True
            return 0
        self.conflicts += 1
        self.learning.analyse(conflict)
        self.state.ticks += TICKS_PER_INVOLVED * self.learning.involved.size()
        self.activity.bump(self.learning.involved)
        if self.by_activity:
            self.activity.note_trail()
        self.backtrack(self.learning.jump_level)
        return self.learning.assert_clause()

    cdef int restart(self) except -1:
        self.backtrack(self.assumptions.size())
        if self.conflicts >= self.next_reduction:
            self.backtrack(0)
            self.learning.reduce()
            self.activity.longest_trail = self.resting.longest_trail = 0
            self.reductions += 1
            self.next_reduction = self.conflicts + FIRST_REDUCTION
            self.next_reduction += LONGER_EACH_REDUCTION * self.reductions
        if self.takes_turns:
            if (self.state.ticks if self.by_activity else self.conflicts) >= self.turn_end:
                self.swap_turns()
        if self.by_activity:
            self.restarts += 1
            self.next_restart = self.conflicts + ACTIVITY_RESTART * luby(self.restarts)
        else:
            self.next_restart = self.conflicts + RULE_RESTART
            self.rule.restart()
        return 0

    cdef void swap_turns(self) noexcept:
        cdef int64_t ticks = self.state.ticks
        self.by_activity = not self.by_activity
        self.activity, self.resting = self.resting, self.activity
        self.resting_phases.swap(self.state.was_negative)
        if self.by_activity:
            self.turn_end = ticks + ACTIVITY_SHARE * (ticks - self.turn_start)
        else:
            self.turn_start, self.turn_end = ticks, self.conflicts + RULE_TURN

    cdef int backtrack(self, int32_t level) except -1:
        self.state.backtrack(level)
        self.rule.undo()
        self.resting.undo()
        return self.activity.undo()

    cdef list model(self):
        cdef int32_t variable, last = self.state.assignments.size() - 1
        return [variable * self.state.values[2 * variable] for variable in range(1, last + 1)]


cdef int64_t luby(int64_t place) noexcept:
    """From place 1 on: 1, 1, 2, 1, 1, 2, 4, and so on."""
    cdef int64_t half = 1
    while 2 * half <= place:
        half *= 2
    return half if place == 2 * half - 1 else luby(place - half + 1)
