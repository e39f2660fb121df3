"""One step of large-neighbourhood search: free some decisions, change one, and search the rest."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from amobus.formula._arrays cimport below, to_array
from solver_worker.goals._propagation cimport Propagation, as_index
from solver_worker.optimising._bounded_search cimport BoundedSearch
from solver_worker.optimising._causes cimport REPLAYS, Causes

cdef enum:  # The shapes of a neighbourhood. It grows by
    SCATTERED  # any decision,
    BALL  # those in the way of any that is free,
    STAR  # or all those in the way of one, before it turns to another.

cdef enum:  # Tries that free nothing new,
    PER_STAR = 8  # before it turns to another centre,
    PER_START = 30  # and before it starts anew somewhere else.

SHAPES = (SCATTERED, BALL, STAR)


@cython.final
cdef class Neighbourhoods:
    cdef readonly double cost  # Of the current model.
    cdef readonly bint is_exhausted  # The last step has searched all of its neighbourhood.
    cdef BoundedSearch search
    cdef Propagation state
    cdef Causes causes
    cdef vector[int8_t] model
    cdef vector[int32_t] freed
    cdef vector[uint8_t] is_freed

    def __init__(self, formula, list weights, uint64_t seed):
        """`formula` yields tokens. `weights` has each soft literal and its own, heaviest first."""
        self.search = BoundedSearch(formula, weights)
        self.state, self.causes = self.search.state, Causes(self.search, seed)
        self.is_freed.resize(self.state.assignments.size())

    @property
    def ticks(self):
        return self.state.ticks

    def decisions(self, bint only_values):
        return self.causes.values if only_values else self.causes.decisions.size()

    def true_variables(self):
        cdef vector[int32_t] true
        cdef int32_t variable
        for variable in range(1, self.model.size() // 2):
            if self.model[2 * variable] > 0:
                true.push_back(variable)
        return to_array(true)

    def start(self, const int32_t[::1] literals, int64_t conflicts):
        """From a model of the input. False if its auxiliary variables get no values in time."""
        cdef bint holds = not self.state.is_refuted
        cdef Py_ssize_t i
        for i in range(literals.shape[0]):
            if abs(literals[i]) < <int32_t>self.is_freed.size():
                holds = holds and self.search.fix(as_index(literals[i]))
        if holds := self.conclude(holds and self.search.minimise(INFINITY, conflicts)):
            for i in range(1, REPLAYS):
                self.causes.replay()
        return holds

    def step(self, int shape, bint only_values, size_t size, int64_t conflicts, double bound):
        """Whether it has moved to another model, which costs less than the bound."""
        cdef int32_t literal, variable, count = self.decisions(only_values)
        cdef int32_t changed = self.any_paid() if self.below(2) else 0
        self.is_exhausted = True
        if not count:
            return False
        self.free_causes(changed >> 1)
        self.grow(shape, size, count)
        for literal in self.causes.decisions.data()[:count]:
            if not self.is_freed[literal >> 1]:
                self.search.fix(literal)
        self.causes.shuffle(self.freed.data(), self.freed.size())
        for literal in self.freed:
            self.is_freed[literal >> 1] = False
            changed = literal if not changed or self.state.values[changed] else changed
        self.search.preferred.swap(self.freed)
        self.freed.clear()
        for variable in range(self.is_freed.size()):
            self.state.was_negative[variable] = self.model[2 * variable] < 0
        if not self.search.fix(changed ^ 1):
            return self.conclude(False)
        moves = self.search.minimise(bound, conflicts)
        self.is_exhausted = self.search.is_exhausted
        return self.conclude(moves)

    cdef bint conclude(self, bint moves) except -1:
        self.search.release()
        if moves:
            self.model, self.cost = self.search.model, self.search.cost
            self.causes.explain(self.model)
        return moves

    cdef int32_t any_paid(self) noexcept:
        """One of the model's literals that cost anything, by its part of the cost. Or 0."""
        cdef int32_t literal
        cdef double left = self.cost * self.below(1 << 30) / (1 << 30)
        for literal in self.search.dear:
            if self.model[literal] > 0 and (left := left - self.search.costs[literal]) < 0:
                return literal
        return 0

    cdef int grow(self, int shape, size_t size, int32_t count) except -1:
        cdef size_t before, centre = 0, idle = 0
        for _ in range(PER_START * size):
            if (before := self.freed.size()) >= min(size, <size_t>count):
                break
            if shape == SCATTERED or not before or idle > PER_START:
                self.free(self.causes.decisions[self.below(count)])
                centre = self.freed.size() - 1
            else:
                centre = self.below(before) if shape == BALL or idle > PER_STAR else centre
                self.free_causes(self.causes.any_ruled_out(self.freed[centre]))
            idle = idle + 1 if self.freed.size() == before else 0
        return 0

    cdef int free_causes(self, int32_t variable) except -1:
        cdef int replay
        for replay in range(REPLAYS):
            self.free(self.causes.of[replay][variable].decision)
        return 0

    cdef int free(self, int32_t decision) except -1:
        if decision and self.model[decision] > 0 and not self.is_freed[decision >> 1]:
            self.is_freed[decision >> 1] = True
            self.freed.push_back(decision)
        return 0

    cdef inline int32_t below(self, uint64_t bound) noexcept:
        return below(&self.causes.chance, bound)
