from libc.stdint cimport int32_t, int64_t
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from clusterer.graph._graph cimport Nodes

ctypedef pair[double, int32_t] Promise  # By how much a biclique may shrink, and its negated node.


cdef class Factoring:
    # The given nodes come first. Then each group has two: itself, and after it its inlet.
    cdef vector[Nodes] adjacent
    cdef int32_t given

    cdef int64_t steps, credit, careful_credit
    cdef double least_ratio
    cdef priority_queue[Promise] by_promise
    cdef vector[char] is_queued

    cdef Nodes rows, columns  # Of the biclique in hand.
    cdef vector[int32_t] shared  # Each node's neighbours among the columns. Zero between uses.
    cdef Nodes seen, counted, rivals, dropped
    cdef vector[char] is_marked

    cdef int clear(self) except -1 nogil
    cdef int32_t add_node(self) except -1 nogil
    cdef int join(self, int32_t u, int32_t v) except -1 nogil
    cdef int factor(
        self, double least_ratio, int64_t credit, int64_t careful_credit
    ) except -1 nogil
    cdef int64_t size(self) noexcept nogil
    cdef int try_once(self, int64_t credit, int64_t careful_credit) except -1 nogil
    cdef int factor_queued(self) except -1 nogil
    cdef double promise(self, int32_t node) noexcept nogil
    cdef int enqueue(self, int32_t node) except -1 nogil
    cdef bint grow(self, int32_t node, bint by_ratio) except -1 nogil
    cdef int start_from(self, int32_t node) except -1 nogil
    cdef int32_t add_full_rows(self) except -2 nogil
    cdef int narrow_columns(self, int32_t row) except -1 nogil
    cdef int replace(self) except -1 nogil
    cdef int separate(self, Nodes& nodes, Nodes& others) except -1 nogil
    cdef int dissolve(self, int64_t saving) except -1 nogil


cdef inline bint is_inlet(Factoring factoring, int32_t node) noexcept nogil:
    return node >= factoring.given and (node - factoring.given) % 2 == 1
