from libc.stdint cimport int32_t
from libcpp.vector cimport vector

from clusterer.graph._graph cimport Graph, Nodes


cdef class Widening:
    cdef Graph graph
    cdef Nodes nodes  # What was found last, ascending.
    cdef vector[int32_t] groups  # A label for each of them, the same within a group.
    cdef bint is_apart  # Hardly any other node is next to many of them.

    cdef vector[int32_t] label  # Of each node, from 1. All zero between uses.
    cdef vector[int32_t] sizes, met  # By label.
    cdef size_t group_count
    cdef Nodes outsiders, others

    cdef bint widen(self, Nodes& clique) except -1 nogil
    cdef int find_outsiders(self) except -1 nogil
    cdef int admit(self, int32_t node) except -1 nogil
