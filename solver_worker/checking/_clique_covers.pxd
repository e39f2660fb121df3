from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.vector cimport vector


cdef class CoverChecker:
    cdef readonly int64_t most
    cdef const uint64_t[:, ::1] conflicts
    cdef const int64_t[::1] weights
    cdef size_t words, depth
    cdef bint is_fresh
    cdef vector[uint64_t] candidates, uncovered, members
    cdef vector[int64_t] gained, covered, held

    cdef int add_clique(self, const int32_t* vertices, size_t size, int64_t weight) except -1
    cdef int enter(self, int32_t vertex) except -1
    cdef int leave(self) except -1
    cdef void open(self, int64_t gain) noexcept
