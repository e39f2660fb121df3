"""Local search for a heavy independent set, with edge weights, after NuMVC (Cai et al., 2013).

The set is kept heavier than the best, and so holds some edges. One end of such an edge leaves, and
the vertices that would bring in the least penalty join. An edge's penalty grows while it is inside.
"""

import numpy

from libc.math cimport INFINITY, floor
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from amobus.formula._arrays cimport below, mixed, to_array

cdef double MOST_MEAN_PENALTY = 600, KEPT_PART = 0.3


cdef class EdgeWeighting:
    # An edge has a place among the neighbours of each of its ends. Those two are twins.
    cdef const int64_t[::1] starts, twins, weights
    cdef const int32_t[::1] neighbours
    cdef vector[double] penalties, loads  # A vertex's load is that of its edges into the set.
    cdef vector[double] lightness, barrier  # The second is infinite for a vertex in the set.
    cdef vector[int64_t] moved_at, edges_inside
    cdef vector[uint8_t] may_leave  # A neighbour has moved since it joined.
    cdef vector[int32_t] best_set
    cdef int64_t now, work, weight
    cdef double raised
    cdef int32_t last_out
    cdef uint64_t random

    def __init__(self, graph, weights, uint64_t seed):
        """Each vertex has its neighbours in ascending order."""
        self.starts = numpy.append(graph.starts, len(graph.literals))
        self.neighbours, self.twins = graph.literals, numpy.argsort(graph.literals, kind="stable")
        self.weights, self.lightness, self.random = weights, 1 / weights, mixed(seed)
        self.moved_at = numpy.random.default_rng(seed).permutation(len(graph)) - len(graph)
        self.penalties.assign(len(graph.literals), 1)
        self.loads.resize(len(graph))
        self.barrier.resize(len(graph))
        self.may_leave.resize(len(graph))

    def walk(self, int64_t work, int64_t best):
        """The heaviest independent set on the way, if it beats the best."""
        cdef int32_t vertex
        self.work = 0
        self.best_set.clear()
        while self.work < work:
            if self.weight <= best:
                if (vertex := self.least_loaded()) >= 0:
                    self.join(vertex)
                self.last_out = self.last_out if vertex >= 0 else -1
            elif self.edges_inside.size():
                self.raise_penalties()
                self.leave(self.end_of_an_edge())
            else:
                best = self.weight
                self.best_set.clear()
                for vertex in range(<int32_t>self.barrier.size()):
                    if self.barrier[vertex]:
                        self.best_set.push_back(vertex)
        return to_array(self.best_set) if self.best_set.size() else None

    cdef int32_t least_loaded(self) noexcept:
        """For its weight, and of those the one that has been outside longest."""
        cdef double load, least = 1e300
        cdef double* loads = self.loads.data()
        cdef double* lightness = self.lightness.data()
        cdef double* barrier = self.barrier.data()
        cdef int32_t vertex, best = -1, count = self.loads.size()
        for vertex in range(count):
            load = loads[vertex] * lightness[vertex] + barrier[vertex]
            if load <= least and vertex != self.last_out:
                if load < least or self.moved_at[vertex] < self.moved_at[best]:
                    least, best = load, vertex
        self.work += count
        return best

    cdef int32_t end_of_an_edge(self) noexcept:
        cdef int64_t edge = self.edges_inside[below(&self.random, self.edges_inside.size())]
        cdef int32_t a = self.neighbours[edge], b = self.neighbours[self.twins[edge]]
        cdef double excess = self.loads[a] * self.lightness[a] - self.loads[b] * self.lightness[b]
        if not (self.may_leave[a] and self.may_leave[b]):
            return a if self.may_leave[a] else b
        return a if excess > 0 or (excess == 0 and self.moved_at[a] < self.moved_at[b]) else b

    cdef int join(self, int32_t vertex) except -1:
        cdef int64_t edge
        self.move(vertex, 1)
        self.barrier[vertex], self.may_leave[vertex] = INFINITY, False
        for edge in range(self.starts[vertex], self.starts[vertex + 1]):
            if self.barrier[self.neighbours[edge]]:
                self.edges_inside.push_back(edge)
        return 0

    cdef int leave(self, int32_t vertex) except -1:
        cdef size_t i, kept = 0
        cdef int64_t edge
        self.move(vertex, -1)
        self.barrier[vertex], self.last_out = 0, vertex
        for i in range(self.edges_inside.size()):
            edge = self.edges_inside[kept] = self.edges_inside[i]
            kept += vertex != self.neighbours[edge] and vertex != self.neighbours[self.twins[edge]]
        self.edges_inside.resize(kept)
        return 0

    cdef inline void move(self, int32_t vertex, int sign) noexcept:
        cdef int64_t edge
        cdef double* loads = self.loads.data()
        cdef const double* penalties = self.penalties.data()
        cdef const int32_t* neighbours = &self.neighbours[0]
        cdef uint8_t* may_leave = self.may_leave.data()
        self.now += 1
        self.moved_at[vertex] = self.now
        self.weight += sign * self.weights[vertex]
        self.work += 2 * (self.starts[vertex + 1] - self.starts[vertex])
        for edge in range(self.starts[vertex], self.starts[vertex + 1]):
            loads[neighbours[edge]] += sign * penalties[edge]
            may_leave[neighbours[edge]] = True

    cdef void raise_penalties(self) noexcept:
        cdef int64_t edge
        cdef size_t vertex
        for edge in self.edges_inside:
            self.penalties[edge] += 1
            self.penalties[self.twins[edge]] += 1
            self.loads[self.neighbours[edge]] += 1
            self.loads[self.neighbours[self.twins[edge]]] += 1
        self.raised += 2 * self.edges_inside.size()
        if self.raised > MOST_MEAN_PENALTY * self.penalties.size():
            self.raised *= KEPT_PART
            for vertex in range(self.loads.size()):
                self.loads[vertex] = 0
                for edge in range(self.starts[vertex], self.starts[vertex + 1]):
                    self.penalties[edge] = 1 + floor(KEPT_PART * self.penalties[edge])
                    if self.barrier[self.neighbours[edge]]:
                        self.loads[vertex] += self.penalties[edge]
