"""Tabu search for a heavy independent set, by the push move (Zhou, Hao and Goeffon, 2017).

A vertex joins the set and its neighbours there leave, and may not come back for some steps.
"""

import numpy

from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.vector cimport vector

from solver_worker.analysis._support cimport below, mixed, to_array

cdef int64_t NEVER = 1LL << 62


cdef class TabuSearch:
    cdef const int64_t[::1] starts, weights
    cdef const int32_t[::1] neighbours
    cdef vector[int64_t] gain  # Its weight, less that of its neighbours in the set.
    cdef vector[int64_t] tabu_until  # NEVER for one that is in the set.
    cdef vector[int32_t] best_set, ties
    cdef int64_t now, work, weight, tenure
    cdef uint64_t random

    def __init__(self, graph, weights, uint64_t seed):
        self.starts = numpy.append(graph.starts, len(graph.literals))
        self.neighbours = graph.literals
        self.weights, self.random = weights, mixed(seed)
        self.gain = weights
        self.tabu_until.resize(len(graph))
        self.ties.resize(len(graph))

    def walk(self, int64_t work, int64_t best, int64_t tenure, int64_t noise):
        """The heaviest set on the way, if it beats the best. One move in `noise` is random."""
        cdef int32_t vertex, count = self.gain.size()
        self.work, self.tenure = 0, tenure
        self.best_set.clear()
        while self.work < work:
            self.now += 1
            vertex = self.best_move(best - self.weight) if below(&self.random, noise) else -1
            vertex = below(&self.random, count) if vertex < 0 else vertex
            if self.tabu_until[vertex] != NEVER:
                self.push(vertex)
            if self.weight > best:
                best = self.weight
                self.best_set.clear()
                for vertex in range(count):
                    if self.tabu_until[vertex] == NEVER:
                        self.best_set.push_back(vertex)
            self.work += count
        return to_array(self.best_set) if self.best_set.size() else None

    cdef int32_t best_move(self, int64_t record) noexcept:
        cdef int64_t most = -NEVER
        cdef size_t vertex, ties = 0
        cdef int64_t* gain = self.gain.data()
        for vertex in range(self.gain.size()):
            if gain[vertex] >= most and self.tabu_until[vertex] <= self.now:
                if gain[vertex] > most:
                    most, ties = gain[vertex], 0
                self.ties[ties] = vertex
                ties += 1
        return self.ties[below(&self.random, ties)] if ties else -1

    cdef void push(self, int32_t vertex) noexcept:
        cdef int64_t i
        cdef int32_t other
        for i in range(self.starts[vertex], self.starts[vertex + 1]):
            other = self.neighbours[i]
            if self.tabu_until[other] == NEVER:
                self.tabu_until[other] = self.now + 2 + below(&self.random, self.tenure)
                self.add(other, -self.weights[other])
        self.tabu_until[vertex] = NEVER
        self.add(vertex, self.weights[vertex])

    cdef inline void add(self, int32_t vertex, int64_t weight) noexcept:
        cdef int64_t i
        self.weight += weight
        self.work += 2 * (self.starts[vertex + 1] - self.starts[vertex])
        for i in range(self.starts[vertex], self.starts[vertex + 1]):
            self.gain[self.neighbours[i]] -= weight
