cimport cython
from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector

from solver_worker.goals._paths cimport Paths


@cython.final
cdef class Delays:
    cdef Paths paths
    cdef vector[int32_t] inputs  # Of the counter.
    cdef vector[int32_t] of_item

    cdef int find_inputs(self, vector[int32_t]& edge_items) except -1
    cdef int count_implied(self) except -1
    cdef void spread(self, int32_t node) noexcept
