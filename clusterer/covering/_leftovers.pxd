from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from clusterer.covering._pieces cimport PieceTable
from clusterer.graph._factoring cimport Factoring
from clusterer.graph._graph cimport Graph, Nodes


cdef class Leftovers:
    cdef Graph graph
    cdef Factoring factoring
    cdef Nodes nodes  # The graph's, by their numbers in the factoring.
    cdef vector[int32_t] number  # The other way round, and otherwise -1.

    cdef int factor(
        self, PieceTable pieces, double least_ratio, int64_t credit, int64_t careful_credit
    ) except -1 nogil
    cdef int32_t number_of(self, int32_t u) except -1 nogil
    cdef int give_up_factored_edges(self, PieceTable pieces) except -1 nogil
