cimport cython
from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector

from solver_worker.goals._lists cimport Lists
from solver_worker.goals._propagation cimport Propagation

cdef enum:
    NO_NODE = -1


@cython.final
cdef class Paths:
    cdef Propagation state
    cdef vector[uint8_t] happens  # By literal, as is the next.
    cdef vector[int32_t] node_of
    cdef vector[int32_t] literal_of, depths  # By node. Those of an agent are in order of depth.
    cdef vector[int32_t] starts  # Each agent's first node, and then the number of nodes.
    cdef Lists successors  # An edge is a place among its entries.
    cdef vector[int32_t] moves  # For each literal, the clause in which it is the only condition.
    cdef vector[uint8_t] is_on_a_way
    cdef size_t strays
    cdef bint has_choices  # Most clauses look like moves, though they may not lead along paths.

    cdef int32_t agents(self) noexcept
    cdef int find_moves(self) except -1
    cdef int find_ways(self, vector[int32_t]& stated) except -1
    cdef int find_agents(self) except -1
    cdef int add_node(self, int32_t literal, int32_t depth) except -1
    cdef int add_successors(self, int32_t node) except -1
    cdef int add_edge(self, int32_t node, int32_t literal) except -1
