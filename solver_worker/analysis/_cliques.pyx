"""A fixed graph, and greedy searches for its cliques."""

import numpy

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from solver_worker.analysis._arrays cimport to_array
from solver_worker.analysis._random cimport below, mixed


cdef class Adjacency:
    cdef vector[vector[int32_t]] neighbours
    cdef vector[int32_t] clique, candidates
    cdef vector[int32_t] inner  # A candidate's neighbours among the candidates.
    cdef vector[int64_t] marks
    cdef int64_t mark
    cdef uint64_t random

    def __init__(self, size_t count, const int32_t[::1] pairs, uint64_t seed):
        """The flat pairs may repeat."""
        cdef Py_ssize_t i
        cdef size_t node, kept
        cdef int32_t other
        self.neighbours.resize(count)
        self.inner.resize(count)
        self.marks.resize(count)
        self.random = mixed(seed)
        for i in range(pairs.shape[0]):
            self.neighbours[pairs[i]].push_back(pairs[i ^ 1])
        for node in range(count):
            self.mark += 1
            self.marks[node], kept = self.mark, 0
            for other in self.neighbours[node]:
                if self.marks[other] != self.mark:
                    self.marks[other] = self.mark
                    self.neighbours[node][kept] = other
                    kept += 1
            self.neighbours[node].resize(kept)

    def degrees(self):
        cdef vector[int32_t] degrees
        cdef size_t node
        for node in range(self.neighbours.size()):
            degrees.push_back(self.neighbours[node].size())
        return to_array(degrees)

    def neighbours_of(self, int32_t node):
        return to_array(self.neighbours[node])

    def is_clique(self, const int32_t[::1] nodes):
        cdef Py_ssize_t i, j
        for i in range(nodes.shape[0]):
            self.mark_neighbours(nodes[i])
            for j in range(i):
                if self.marks[nodes[j]] != self.mark:
                    return False
        return True

    def dense_clique(self, int32_t start, const int32_t[::1] ranks, int32_t noise):
        """One with `start`, and otherwise of nodes whose rank is no higher."""
        cdef int32_t other
        self.candidates.clear()
        for other in self.neighbours[start]:
            if ranks[other] <= ranks[start]:
                self.candidates.push_back(other)
        self.grow(start, NULL, noise)
        return to_array(self.clique)

    def partition(self, const int32_t[::1] nodes, size_t most):
        """Sizes and members of cliques that share out the nodes. It gives up after `most`."""
        cdef vector[int32_t] sizes, members
        cdef uint8_t[::1] left = numpy.zeros(self.neighbours.size(), numpy.uint8)
        cdef Py_ssize_t i
        cdef int32_t other
        for i in range(nodes.shape[0]):
            left[nodes[i]] = True
        for i in range(nodes.shape[0]):
            if not left[nodes[i]] or sizes.size() > most:
                continue
            self.candidates.clear()
            for other in self.neighbours[nodes[i]]:
                if left[other]:
                    self.candidates.push_back(other)
            self.grow(nodes[i], NULL, 0)
            sizes.push_back(self.clique.size())
            for other in self.clique:
                left[other] = False
                members.push_back(other)
        return to_array(sizes), to_array(members)

    def heavy_cliques(self, const int32_t[::1] starts, const double[::1] weights, double above):
        """Sizes and members of maximal cliques that weigh more than this, one a start at most."""
        cdef vector[int32_t] sizes, members
        cdef uint8_t[::1] used = numpy.zeros(self.neighbours.size(), numpy.uint8)
        cdef Py_ssize_t i
        cdef int32_t other
        cdef double weight
        for i in range(starts.shape[0]):
            weight = weights[starts[i]]
            for other in self.neighbours[starts[i]]:
                weight += weights[other]
            if used[starts[i]] or weight <= above:
                continue
            self.candidates = self.neighbours[starts[i]]
            self.grow(starts[i], &weights[0], 0)
            weight = 0
            for other in self.clique:
                weight += weights[other]
            if weight > above:
                sizes.push_back(self.clique.size())
                for other in self.clique:
                    used[other] = True
                    members.push_back(other)
        return to_array(sizes), to_array(members)

    def clashes(self, const int32_t[::1] sizes, const int32_t[::1] members, int64_t steps):
        """Flat pairs of disjoint rows (a, b) in which half of a's nodes have a neighbour in b."""
        cdef vector[vector[int32_t]] rows_of = vector[vector[int32_t]](self.neighbours.size())
        cdef vector[int32_t] hits = vector[int32_t](sizes.shape[0])
        cdef vector[int64_t] hit_by = vector[int64_t](sizes.shape[0], -1)
        cdef vector[int32_t] met, pairs
        cdef int64_t start = 0, i
        cdef int32_t row, other_row, other
        for row in range(sizes.shape[0]):
            for i in range(start, start + sizes[row]):
                rows_of[members[i]].push_back(row)
            start += sizes[row]
        start = 0
        for row in range(sizes.shape[0]):
            if steps < 0:
                break
            for i in range(start, start + sizes[row]):
                for other in self.neighbours[members[i]]:
                    steps -= rows_of[other].size()
                    for other_row in rows_of[other]:
                        if hits[other_row] == 0:
                            met.push_back(other_row)
                        hits[other_row] += hit_by[other_row] != i
                        hit_by[other_row] = i
            for i in range(start, start + sizes[row]):
                for other_row in rows_of[members[i]]:
                    hits[other_row] = 0
            for other_row in met:
                if 2 * hits[other_row] >= sizes[row]:
                    pairs.push_back(row)
                    pairs.push_back(other_row)
                    steps -= 16  # It costs memory too.
                hits[other_row] = 0
            met.clear()
            start += sizes[row]
        return to_array(pairs)

    cdef void mark_neighbours(self, int32_t node) noexcept:
        cdef int32_t other
        self.mark += 1
        for other in self.neighbours[node]:
            self.marks[other] = self.mark

    cdef void grow(self, int32_t start, const double* weights, int32_t noise) except *:
        """Takes the heaviest candidate, or else the one that keeps the most, till none is left."""
        cdef int32_t node, other, best
        cdef size_t kept
        cdef double score, best_score
        self.clique.assign(1, start)
        self.mark += 1
        for node in self.candidates:
            self.marks[node] = self.mark
        for node in self.candidates:
            self.inner[node] = 0
            for other in self.neighbours[node]:
                self.inner[node] += self.marks[other] == self.mark
        while not self.candidates.empty():
            best, best_score = -1, -1
            for node in self.candidates:
                score = self.inner[node] + below(&self.random, 1024 * (noise + 1)) / 1024.0
                if weights != NULL:
                    score += 1e9 * weights[node]
                if best < 0 or score > best_score:
                    best, best_score = node, score
            self.clique.push_back(best)
            self.mark_neighbours(best)
            kept = 0
            for node in self.candidates:
                if self.marks[node] == self.mark:
                    self.candidates[kept] = node
                    kept += 1
                elif node != best:  # All that stay lose `best`, which changes no order.
                    for other in self.neighbours[node]:
                        self.inner[other] -= 1
            self.candidates.resize(kept)
