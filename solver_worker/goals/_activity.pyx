"""Decisions by activity (VSIDS), and the interface of the rules that know more of a formula.

Only variables that have been in a conflict enter the heap, and backtracking puts back only those
that were taken out. Most variables of a plan are assigned again and again, and never matter.
"""

cimport cython

cdef enum:  # In place of a place in the heap.
    NEVER_BUMPED = -1
    POPPED = -2

cdef double DECAY = 0.95, LARGEST = 1e100


cdef class Rule:
    """It only chooses decisions, so a wrong guess about the formula costs time and nothing else."""

    cdef int32_t decide(self) except -1:
        """An open literal, or 0 if it has none to offer."""
        return 0

    cdef void undo(self) noexcept:
        """After backtracking."""

    cdef int restart(self) except -1:
        """Before each run of its decisions, from an empty trail or the assumptions."""
        return 0


@cython.final
cdef class Activity:
    def __init__(self, Propagation state):
        self.state, self.increment = state, 1

    cdef int grow(self) except -1:
        self.scores.resize(self.state.assignments.size())
        self.targets.resize(self.scores.size())
        self.is_ignored.assign(self.scores.size(), False)
        self.places.resize(self.scores.size(), NEVER_BUMPED)
        return 0

    cdef int ignore(self, vector[uint8_t]& literals) except -1:
        cdef size_t variable
        for variable in range(self.scores.size()):
            self.is_ignored[variable] = literals[2 * variable] | literals[2 * variable + 1]
        return 0

    cdef int bump(self, vector[int32_t]& variables) except -1:
        cdef int32_t variable
        for variable in variables:
            if self.is_ignored[variable]:
                continue
            self.scores[variable] += self.increment
            if self.places[variable] == NEVER_BUMPED:
                self.push(variable)
            elif self.places[variable] != POPPED:
                self.rise(variable)
        self.increment /= DECAY
        if self.increment > LARGEST:
            for variable in range(<int32_t>self.scores.size()):
                self.scores[variable] /= LARGEST
            self.increment /= LARGEST
        return 0

    cdef void note_trail(self) noexcept:
        """At a conflict. The longest trail below one gives target phases (Biere and Fleury)."""
        cdef int32_t literal
        if self.state.level_starts.back() > self.longest_trail:
            self.longest_trail = self.state.level_starts.back()
            for literal in self.state.trail.data()[: self.longest_trail]:
                self.targets[literal >> 1] = literal

    cdef int32_t most_active(self) except -1:
        """With its target or else its last value, or 0."""
        cdef int32_t variable
        while not self.heap.empty():
            variable = self.heap[0]
            if not self.state.values[2 * variable]:
                return self.targets[variable] or 2 * variable + self.state.was_negative[variable]
            self.popped.push_back(Passed(variable, self.state.level))
            self.pop()
        return 0

    cdef int32_t first_open(self) except -1:
        """With its last value, or 0 if the assignment is whole."""
        cdef int32_t variable, start = 1 if self.filled.empty() else self.filled.back().variable
        for variable in range(start, <int32_t>self.scores.size()):
            if not self.state.values[2 * variable]:
                self.filled.push_back(Passed(variable, self.state.level))
                return 2 * variable + self.state.was_negative[variable]
        return 0

    cdef int undo(self) except -1:
        """After backtracking."""
        while not self.popped.empty() and self.popped.back().level > self.state.level:
            self.push(self.popped.back().variable)
            self.popped.pop_back()
        while not self.filled.empty() and self.filled.back().level > self.state.level:
            self.filled.pop_back()
        return 0

    cdef int push(self, int32_t variable) except -1:
        self.places[variable] = self.heap.size()
        self.heap.push_back(variable)
        self.rise(variable)
        return 0

    cdef void rise(self, int32_t variable) noexcept:
        cdef int32_t above, place = self.places[variable]
        while place:
            above = self.heap[(place - 1) // 2]
            if self.scores[above] >= self.scores[variable]:
                break
            self.heap[place], self.places[above], place = above, place, (place - 1) // 2
        self.heap[place], self.places[variable] = variable, place

    cdef void pop(self) noexcept:
        cdef int32_t last = self.heap.back(), size = self.heap.size() - 1, place = 0, child = 1
        cdef int32_t top = self.heap[0]
        cdef double* scores = self.scores.data()
        while child < size:
            child += child + 1 < size and scores[self.heap[child + 1]] > scores[self.heap[child]]
            if scores[self.heap[child]] <= scores[last]:
                break
            self.heap[place], self.places[self.heap[child]] = self.heap[child], place
            place, child = child, 2 * child + 1
        self.heap[place], self.places[last] = last, place
        self.places[top] = POPPED
        self.heap.pop_back()
