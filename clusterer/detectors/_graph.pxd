from libc.stdint cimport int32_t, int64_t
from libcpp.utility cimport pair
from libcpp.vector cimport vector

# An edge as its lower node holds it: the higher node, and the edge's owner.
ctypedef pair[int32_t, int32_t] Arc

cdef enum:
    NEW = -1  # Owner of an edge that was just inserted.


cdef class Graph:
    cdef readonly int64_t edges
    cdef vector[vector[Arc]] arcs  # To each node's higher neighbours, ascending.
    cdef vector[vector[int32_t]] lower  # Each node's lower neighbours, ascending.
    cdef vector[int32_t] touched  # The lower ends of new edges, until a pass clears them.

    cdef vector[int32_t] touched_above  # The higher ends of staged edges.
    cdef vector[int32_t] staged_arcs, staged_lower  # How many of each a node is about to get.
    cdef vector[int32_t] last_joined  # Scratch for finding repeats. All zero between uses.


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
