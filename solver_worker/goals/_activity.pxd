cimport cython
from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector

from solver_worker.goals._propagation cimport Propagation

cdef struct Passed:  # It was assigned at this level already.
    int32_t variable, level


@cython.final
cdef class Activity:
    cdef Propagation state
    cdef vector[double] scores
    cdef double increment
    cdef vector[uint8_t] is_ignored
    cdef vector[int32_t] targets  # A literal for each variable, or 0.
    cdef int32_t longest_trail
    cdef vector[int32_t] heap, places
    cdef vector[Passed] popped, filled

    cdef int grow(self) except -1
    cdef int bump(self, vector[int32_t]& variables) except -1
    cdef int ignore(self, vector[uint8_t]& literals) except -1
    cdef void note_trail(self) noexcept
    cdef int32_t most_active(self) except -1
    cdef int32_t first_open(self) except -1
    cdef int undo(self) except -1
    cdef int push(self, int32_t variable) except -1
    cdef void rise(self, int32_t variable) noexcept
    cdef void pop(self) noexcept


cdef class Rule:
    cdef Propagation state
    cdef Activity activity

    cdef int32_t decide(self) except -1
    cdef void undo(self) noexcept
    cdef int restart(self) except -1
