cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint16_t
from libcpp.vector cimport vector

from solver_worker.goals._lists cimport Lists, Span, row

# A clause is known by its place in the arena. These two places come first.
cdef enum:
    NO_CLAUSE = 0
    BROKEN_MUTEX = 1
    FIRST_CLAUSE = 5
    HEADER_WORDS = 2

cdef struct Header:
    int32_t size
    uint16_t resume  # Where the last search for a literal to watch ended, coarsely if it is far.
    uint8_t glue  # 0 unless the clause is learnt.
    uint8_t life  # How many reductions it will outlast.

cdef struct Watch:
    int32_t clause, blocker

cdef struct Assignment:
    int32_t level, position
    int32_t reason  # A clause, or if it is negative, minus the true literal of a mutex.


@cython.final
cdef class Propagation:
    cdef vector[int8_t] values  # By literal: 1, -1, or 0 if it is open.
    cdef vector[int8_t] last_model  # The same, as of the last one.
    cdef vector[Assignment] assignments  # By variable, as is the next.
    cdef vector[uint8_t] was_negative
    cdef vector[int32_t] trail, level_starts, units, arena
    cdef int32_t level, assigned, excluded_up_to, watched_up_to, attached_up_to, mutex_reason
    cdef vector[vector[Watch]] watches
    cdef vector[uint8_t] is_in_clause
    cdef Lists mutexes
    cdef int64_t ticks  # A measure of the time spent, which is the same in every run.
    cdef bint is_refuted

    cdef int grow(self, int32_t variable) except -1
    cdef int load(self, const int32_t[::1] tokens) except -1
    cdef int add(self, vector[int32_t]& clause) except -1
    cdef int settle(self) except -1
    cdef int reserve_watches(self) except -1
    cdef int32_t store(self, vector[int32_t]& clause, uint8_t glue) except -1
    cdef int attach(self, int32_t clause) except -1
    cdef int watch(self, int32_t clause) except -1
    cdef int decide(self, int32_t literal) except -1
    cdef void backtrack(self, int32_t level) noexcept
    cdef int32_t propagate(self) except -1
    cdef int32_t exclude(self) noexcept
    cdef int32_t visit_watches(self, int32_t false) except -1


cdef inline Header* header(Propagation state, int32_t clause) noexcept:
    return <Header*>&state.arena[clause]


cdef inline Span literals(Propagation state, int32_t clause) noexcept:
    cdef int32_t* first = &state.arena[clause] + <int>HEADER_WORDS
    return Span(first, first + state.arena[clause])


cdef inline int32_t next_clause(Propagation state, int32_t clause) noexcept:
    return clause + HEADER_WORDS + state.arena[clause]


cdef inline int32_t given_clause(Propagation state, int32_t after) noexcept:
    """The next one that is not learnt, or NO_CLAUSE. All of them have three literals or more."""
    cdef int32_t clause = next_clause(state, after or BROKEN_MUTEX)
    while <size_t>clause < state.arena.size():
        if not header(state, clause).glue:
            return clause
        clause = next_clause(state, clause)
    return NO_CLAUSE


cdef inline Span reason(Propagation state, int32_t literal) noexcept:
    """The false literals that made it true, and maybe itself. They last until the next call."""
    cdef int32_t cause = state.assignments[literal >> 1].reason
    if cause > 0:
        return literals(state, cause)
    state.mutex_reason = -cause ^ 1
    return Span(&state.mutex_reason, &state.mutex_reason + (cause < 0))


cdef inline void assign(Propagation state, int32_t literal, int32_t cause) noexcept:
    state.assignments[literal >> 1] = Assignment(state.level, state.assigned, cause)
    state.trail[state.assigned] = literal
    state.assigned += 1
    state.values[literal], state.values[literal ^ 1] = 1, -1


cdef inline int32_t as_index(int32_t literal) noexcept:
    return 2 * literal if literal > 0 else 1 - 2 * literal


cdef inline int32_t as_signed(int32_t literal) noexcept:
    return -(literal >> 1) if literal & 1 else literal >> 1


cdef inline int64_t recovery_steps(Propagation state, int64_t passes) noexcept:
    """A budget for recovering structure, since a formula that has none may take quadratic time."""
    return passes * (state.arena.size() + state.mutexes.entries.size())
