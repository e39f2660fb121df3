from libc.stdint cimport int32_t
from libcpp.vector cimport vector

from clusterer.graph._factoring cimport Factoring
from clusterer.graph._graph cimport Graph, Nodes


cdef class Report:
    cdef Graph graph
    cdef int32_t earlier_pieces, earlier_groups  # Of the passes before this one.
    cdef vector[int32_t] own_group  # Of each node: its group of one, plus 1, once it has one.

    cdef vector[int32_t] retired
    cdef vector[int32_t] clique_sizes, clique_literals, owned_sizes, owned_literals
    cdef vector[int32_t] group_literals, subgroup_counts, subgroups
    cdef vector[int32_t] grouped_sizes, grouped_members

    cdef int32_t add_pair(self, int32_t u, int32_t v) except -1 nogil
    cdef int32_t add_clique(self, Nodes& nodes, Nodes& owned) except -1 nogil
    cdef int32_t add_grouped(self, Nodes& nodes, vector[int32_t]& labels) except 0 nogil
    cdef int add_factored(self, Factoring factoring, Nodes& nodes) except -1 nogil
    cdef int32_t final_number(self, int32_t provisional) noexcept nogil
    cdef int32_t group_of(self, int32_t node) except -1 nogil
    cdef int32_t unite(self, vector[int32_t]& groups) except -1 nogil
    cdef tuple drain(self)
