cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.vector cimport vector

from solver_worker.goals._delays cimport Delays
from solver_worker.goals._lists cimport Lists
from solver_worker.goals._paths cimport Paths

cdef struct Way:  # The cheapest from a node on.
    float price
    int32_t delay, edge

cdef struct Use:  # Of an item.
    int32_t clashes  # With the routes as they are.
    float history


@cython.final
cdef class Router:
    cdef Paths paths
    cdef Delays delays
    cdef uint64_t random
    cdef int64_t ticks, patience
    cdef vector[int32_t] edge_items
    cdef Lists edge_mutexes
    cdef vector[Use] uses
    cdef vector[Way] ways
    cdef vector[vector[int32_t]] routes  # Each agent's items.
    cdef vector[int32_t] order
    cdef vector[int32_t] best_next  # By node, on the best routes so far and around them.
    cdef int64_t clashes, best_clashes, best_delay

    cdef int find_edge_items(self) except -1
    cdef int32_t edge(self, int32_t node, int32_t successor) noexcept
    cdef bint improve(self, int64_t ticks) except -1
    cdef int sweep(self) except -1
    cdef bint keep_if_best(self) noexcept
    cdef void find_ways(self, int32_t agent) noexcept
    cdef int reroute(self, int32_t agent) except -1
    cdef void occupy(self, int32_t agent, int32_t change) noexcept
