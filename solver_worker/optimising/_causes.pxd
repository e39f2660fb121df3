cimport cython
from libc.stdint cimport int8_t, int32_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from solver_worker.goals._propagation cimport Propagation
from solver_worker.optimising._bounded_search cimport BoundedSearch

cdef enum:
    REPLAYS = 4

cdef struct Cause:
    int32_t decision  # After which the variable had a value.
    int32_t first, count  # If it was a decision itself: the values that it ruled out.


@cython.final
cdef class Causes:
    cdef BoundedSearch search
    cdef Propagation state
    cdef uint64_t chance
    cdef vector[uint8_t] is_value
    cdef vector[int32_t] ranked
    cdef vector[int32_t] decisions  # The values come first.
    cdef int32_t values, replays
    cdef vector[Cause] of[REPLAYS]
    cdef vector[int32_t] ruled_out[REPLAYS]

    cdef vector[int32_t] count_implied(self) except *
    cdef int explain(self, vector[int8_t]& model) except -1
    cdef int replay(self) except -1
    cdef int32_t any_ruled_out(self, int32_t decision) noexcept
    cdef void shuffle(self, int32_t* literals, int32_t count) noexcept
