"""A short CDCL search for a cheaper model, with some literals fixed until they are released.

The fixed literals are facts to it, so its clauses are short, and it forgets them all afterwards.
The bound on the cost is propagated as it stands, with no encoding. It proves nothing.
"""

cimport cython

from solver_worker.goals._propagation cimport NO_CLAUSE, as_index, assign

cdef enum:
    RESTART = 64


@cython.final
cdef class BoundedSearch:
    def __init__(self, formula, list weights):
        self.state = Propagation()
        self.learning = Learning(self.state)
        for tokens in formula:
            self.state.load(tokens)
        self.state.grow(max([abs(literal) for literal, _ in weights], default=0))
        self.state.settle()
        self.learning.grow()
        self.root, self.given_words = self.state.assigned, self.state.arena.size()
        self.costs.resize(self.state.values.size())
        for literal, weight in weights:
            self.costs[as_index(-literal)] = weight
            self.dear.push_back(as_index(-literal))

    cdef bint fix(self, int32_t literal) except -1:
        """False at a conflict, after which only `release` may follow."""
        if not self.state.values[literal]:
            assign(self.state, literal, NO_CLAUSE)
        return self.state.values[literal] > 0 and not self.state.propagate()

    cdef int release(self) except -1:
        self.state.backtrack(0)
        self.learning.forget_all(self.given_words)
        self.preferred.clear()
        self.state.level_starts.push_back(self.root)  # The fixed literals go as a level would.
        self.state.level = 1
        self.state.backtrack(0)
        return 0

    cdef bint minimise(self, double bound, int64_t conflicts) except -1:
        """Whether it has found a model that costs less than the bound."""
        cdef Propagation state = self.state
        cdef int32_t conflict, literal
        self.activity, self.bound, self.is_exhausted = Activity(state), bound, False
        self.activity.grow()
        self.counted, self.checked, self.next_preferred = 0, -1, 0
        self.paid.clear()
        self.totals.assign(1, 0)
        self.open_dear.clear()
        for literal in self.dear:
            if not state.values[literal]:
                self.open_dear.push_back(literal)
        while conflicts > 0 and not self.is_exhausted:
            if conflict := self.propagate():
                conflicts, self.is_exhausted = conflicts - 1, not state.level
                if state.level:
                    self.learning.analyse(conflict)
                    self.activity.bump(self.learning.involved)
                    self.backtrack(self.learning.jump_level)
                    self.learning.assert_clause()
                    state.ticks += 4 * self.learning.involved.size()
            elif state.level and conflicts % RESTART == 0:
                conflicts -= 1
                self.backtrack(0)
            elif literal := self.decide():
                state.decide(literal)
            else:
                self.model, self.cost = state.values, self.totals.back()
                self.bound, self.checked, conflicts = self.cost, -1, conflicts - 1
                self.backtrack(0)
        return self.bound < bound

    cdef int32_t propagate(self) except -1:
        """The clauses and the bound. One clause is the reason for all that the bound rules out."""
        cdef Propagation state = self.state
        cdef int32_t conflict, literal, cause
        cdef double slack
        while not (conflict := state.propagate()):
            for literal in state.trail.data()[self.counted : state.assigned]:
                if self.costs[literal]:
                    self.paid.push_back(literal)
                    self.totals.push_back(self.totals.back() + self.costs[literal])
            self.counted, slack = state.assigned, self.bound - self.totals.back()
            if slack <= 0:
                return self.explain(-slack)
            if self.checked == <int32_t>self.paid.size():
                break
            self.checked, cause = self.paid.size(), NO_CLAUSE
            for literal in self.open_dear:
                if self.costs[literal] < slack:
                    break
                if not state.values[literal]:
                    cause = cause or self.explain(0)
                    assign(state, literal ^ 1, cause)
        return conflict

    cdef int32_t explain(self, double spare) except -1:
        """A clause against what has been paid, less some that add up to at most `spare`."""
        cdef int32_t literal, level
        self.clause.clear()
        for literal in self.paid:
            level = self.state.assignments[literal >> 1].level
            if 0 < level < self.state.level and self.costs[literal] <= spare:
                spare -= self.costs[literal]
            elif level:
                self.clause.push_back(literal ^ 1)
        self.state.ticks += self.paid.size() // 4
        return self.state.store(self.clause, 0)

    cdef int32_t decide(self) except -1:
        cdef int32_t literal = self.activity.most_active()
        while not literal and <size_t>self.next_preferred < self.preferred.size():
            literal = self.preferred[self.next_preferred]
            literal = 0 if self.state.values[literal] else literal
            self.next_preferred += 1
        literal = literal or self.activity.first_open()
        return literal ^ 1 if self.costs[literal] else literal

    cdef int backtrack(self, int32_t level) except -1:
        self.state.backtrack(level)
        self.counted, self.next_preferred = min(self.counted, self.state.assigned), 0
        while not self.paid.empty() and not self.state.values[self.paid.back()]:
            self.paid.pop_back()
            self.totals.pop_back()
        self.checked = min(self.checked, <int32_t>self.paid.size())
        return self.activity.undo()
