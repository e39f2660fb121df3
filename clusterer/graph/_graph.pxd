from libc.stdint cimport int32_t, int64_t, uint32_t
from libcpp.algorithm cimport binary_search
from libcpp.unordered_map cimport unordered_map
from libcpp.utility cimport pair
from libcpp.vector cimport vector

# An edge as its lower node holds it: the higher node, and the edge's owner.
ctypedef pair[int32_t, int32_t] Arc
ctypedef pair[int32_t, int32_t] Edge
ctypedef pair[int32_t, int32_t] Range
ctypedef vector[int32_t] Nodes

cdef enum:
    NEW = -1  # Owner of an edge that was just inserted.
    SEARCH_COST = 8  # Of a binary search, in steps of a scan.


cdef class Graph:
    cdef readonly int64_t edges, staged
    cdef int64_t steps  # Work done by searches, in entries of adjacency lists.
    cdef vector[int32_t] literals  # Of each node. Node 0 is unused.
    cdef vector[vector[Arc]] arcs  # To each node's higher neighbours, ascending.
    cdef vector[Nodes] lower  # Each node's lower neighbours, ascending, and then staged ones.
    cdef Nodes touched  # The lower ends of the edges inserted last, ascending.
    cdef vector[Range] new_ranges  # For each of those, where its new arcs lie.

    # Each literal's node, by its key. The table is no larger than the nodes warrant.
    cdef Nodes table
    cdef unordered_map[uint32_t, int32_t] beyond_table

    cdef Nodes touched_above  # The higher ends of staged edges.
    cdef vector[int32_t] staged_lower  # How many staged entries each of those has.
    cdef vector[int32_t] added_arcs, last_joined  # Scratch for inserting. All zero between uses.

    cdef vector[int32_t] place  # Of each marked node in its list, from 1; otherwise 0.
    cdef vector[Arc*] hits

    cdef int32_t find(self, int32_t literal) noexcept nogil
    cdef int32_t find_or_add(self, int32_t literal) except -1 nogil
    cdef int renumber(self) except -1 nogil
    cdef int64_t insert_staged(self) except -1 nogil
    cdef int64_t drop_repeats(self) except -1 nogil
    cdef int neighbours(self, int32_t u, Nodes& nodes) except -1 nogil
    cdef int mark(self, Nodes& nodes, bint on) except -1 nogil
    cdef size_t scan(self, int32_t u, Nodes& nodes, size_t start) noexcept nogil


cdef inline size_t degree(Graph graph, int32_t u) noexcept nogil:
    return graph.lower[u].size() + graph.arcs[u].size()


cdef inline bint adjacent(Graph graph, int32_t u, int32_t v) noexcept nogil:
    cdef Nodes* lower = &graph.lower[max(u, v)]
    return binary_search(lower.begin(), lower.end(), min(u, v))


cdef inline Arc* new_arcs(Graph graph, size_t index) noexcept nogil:
    """Of the touched node at this index. Older arcs may lie among them."""
    return graph.arcs[graph.touched[index]].data() + graph.new_ranges[index].first


cdef inline Arc* new_arcs_end(Graph graph, size_t index) noexcept nogil:
    return graph.arcs[graph.touched[index]].data() + graph.new_ranges[index].second


cdef inline Arc* arcs_end(Graph graph, int32_t u) noexcept nogil:
    return graph.arcs[u].data() + graph.arcs[u].size()


cdef inline Arc* seek(Arc* arc, Arc* end, int32_t node) noexcept nogil:
    """The first arc that does not lead below the node."""
    cdef Arc* middle
    while arc < end:
        middle = arc + (end - arc) // 2
        if middle.first < node:
            arc = middle + 1
        else:
            end = middle
    return arc
