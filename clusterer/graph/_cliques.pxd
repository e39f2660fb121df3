from libc.stdint cimport int32_t, uint64_t
from libcpp.vector cimport vector

from clusterer.graph._graph cimport Edge, Graph, Nodes


cdef class CliqueSearch:
    cdef Graph graph
    cdef Edge seed  # The edge to grow from.
    cdef Nodes clique  # What was found last, ascending.
    cdef bint is_closed  # No other maximal clique holds its seed.

    cdef Nodes others
    cdef vector[uint64_t] matrix

    cdef bint grow_beyond(self, size_t size) except -1 nogil
    cdef int find_common(self, int32_t u, int32_t v) except -1 nogil
