"""Graphs as a row of neighbours for each node, and greedy searches for their cliques."""

import numpy

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from amobus.formula._bits cimport set_bit
from amobus.formula._growing cimport MAX_CANDIDATES, grow
from amobus.formula._arrays cimport below, mixed, to_array

from amobus.formula.rows import Rows


cdef int64_t TRIANGLE_TRIES = 32


def graph_of(Py_ssize_t count, blocks):
    """`blocks()` gives the edges as flat pairs, and is called twice. Edges may repeat."""
    cdef int64_t[::1] ends = numpy.zeros(count + 1, numpy.int64)
    cdef const int32_t[::1] pairs
    cdef int64_t i, node, start = 0, kept = 0
    for pairs in blocks():
        for i in range(pairs.shape[0]):
            ends[pairs[i] + 1] += 1
    ends = numpy.cumsum(ends)
    graph = Rows(numpy.zeros(count, numpy.int32), numpy.empty(ends[count], numpy.int32))
    cdef int32_t[::1] sizes = graph.sizes, others = graph.literals
    for pairs in blocks():
        for i in range(pairs.shape[0]):
            others[ends[pairs[i]]] = pairs[i ^ 1]
            ends[pairs[i]] += 1
    cdef vector[int32_t] seen_by = vector[int32_t](count, -1)
    for node in range(count):
        for i in range(start, ends[node]):
            if seen_by[others[i]] != node:
                seen_by[others[i]], others[kept] = node, others[i]
                sizes[node] += 1
                kept += 1
        start = ends[node]
    return Rows(graph.sizes, graph.literals[:kept])


cdef class CliqueFinder:
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] others
    cdef vector[int32_t] clique
    cdef vector[int32_t] place  # Of each candidate among them, from 1; otherwise 0.
    cdef uint64_t random

    def __init__(self, graph, uint64_t seed):
        self.starts, self.others = numpy.append(graph.starts, len(graph.literals)), graph.literals
        self.place.resize(len(graph))
        self.random = mixed(seed)

    def is_clique(self, const int32_t[::1] nodes):
        """They must all differ."""
        cdef int64_t i, j, links = 0
        for i in range(nodes.shape[0]):
            self.place[nodes[i]] = 1
        for i in range(nodes.shape[0]):
            for j in range(self.starts[nodes[i]], self.starts[nodes[i] + 1]):
                links += self.place[self.others[j]]
        for i in range(nodes.shape[0]):
            self.place[nodes[i]] = 0
        return links == nodes.shape[0] * (nodes.shape[0] - 1)

    def in_triangles(self, int64_t least):
        """For each node, whether its edge to any of a few neighbours lies in so many."""
        cdef uint8_t[::1] found = numpy.zeros(self.place.size(), numpy.uint8)
        cdef vector[int32_t] next_to = vector[int32_t](self.place.size(), -1)
        cdef int64_t i, j, degree, count
        cdef int32_t node, other
        for node in range(found.shape[0]):
            degree = self.starts[node + 1] - self.starts[node]
            if found[node] or degree < 2:
                continue
            for i in range(self.starts[node], self.starts[node + 1]):
                next_to[self.others[i]] = node
            for i in range(min(degree, TRIANGLE_TRIES)):
                other = self.others[self.starts[node] + i * degree // min(degree, TRIANGLE_TRIES)]
                count = 0
                for j in range(self.starts[other], self.starts[other + 1]):
                    count += next_to[self.others[j]] == node
                if count >= least:
                    found[node] = found[other] = True
                    for j in range(self.starts[other], self.starts[other + 1]):
                        found[self.others[j]] |= next_to[self.others[j]] == node
                    break
        return numpy.asarray(found).view(numpy.bool_)

    def dense_clique(self, int32_t start, const int32_t[::1] ranks, int32_t noise):
        """One with `start`, and otherwise of nodes whose rank is no higher."""
        cdef int64_t i
        self.clique.clear()
        for i in range(self.starts[start], self.starts[start + 1]):
            if ranks[self.others[i]] <= ranks[start]:
                self.clique.push_back(self.others[i])
        self.grow_from(start, NULL, noise)
        return to_array(self.clique)

    def partition(self, const int32_t[::1] nodes, size_t most):
        """Cliques that share out the nodes. It gives up after `most`."""
        cdef vector[int32_t] sizes, members
        cdef vector[uint8_t] left = vector[uint8_t](self.place.size())
        cdef int64_t i
        for i in range(nodes.shape[0]):
            left[nodes[i]] = True
        for i in range(nodes.shape[0]):
            if left[nodes[i]] and sizes.size() <= most:
                self.take_clique(nodes[i], NULL, left, sizes, members)
        return Rows(to_array(sizes), to_array(members))

    def partition_across(self, choices, size_t most):
        """The same for cliques that take a few values from each of many choices.

        Values such as periods lie along a line, where a clique in the middle would leave gaps. So
        each starts at the node that has the fewest neighbours left.
        """
        cdef const int32_t[::1] nodes = choices.literals
        cdef const int64_t[::1] owners = choices.row_of_each_literal()
        cdef vector[int32_t] sizes, members, degrees = vector[int32_t](self.place.size())
        cdef vector[uint8_t] left = vector[uint8_t](self.place.size())
        cdef vector[double] is_foreign = vector[double](self.place.size())
        cdef int64_t i, j, start
        cdef int32_t node
        for i in range(nodes.shape[0]):
            left[nodes[i]] = True
            for j in range(self.starts[nodes[i]], self.starts[nodes[i] + 1]):
                degrees[self.others[j]] += 1
        while sizes.size() <= most:
            start = -1
            for i in range(nodes.shape[0]):
                if left[nodes[i]] and (start < 0 or degrees[nodes[i]] < degrees[nodes[start]]):
                    start = i
            if start < 0:
                break
            for i in range(nodes.shape[0]):
                is_foreign[nodes[i]] = owners[i] != owners[start]
            self.take_clique(nodes[start], is_foreign.data(), left, sizes, members)
            for node in self.clique:
                for j in range(self.starts[node], self.starts[node + 1]):
                    degrees[self.others[j]] -= 1
        return Rows(to_array(sizes), to_array(members))

    cdef void take_clique(
        self,
        int32_t start,
        const double* weights,
        vector[uint8_t]& left,
        vector[int32_t]& sizes,
        vector[int32_t]& members,
    ) except *:
        cdef int64_t i
        cdef int32_t node
        self.clique.clear()
        for i in range(self.starts[start], self.starts[start + 1]):
            if left[self.others[i]]:
                self.clique.push_back(self.others[i])
        self.grow_from(start, weights, 0)
        sizes.push_back(self.clique.size())
        for node in self.clique:
            left[node] = False
            members.push_back(node)

    def heavy_cliques(self, const int32_t[::1] starts, const double[::1] weights, double above):
        """Maximal cliques that weigh more than this, one a start at most."""
        cdef vector[int32_t] sizes, members
        cdef vector[uint8_t] used = vector[uint8_t](self.place.size())
        cdef int64_t i, j
        cdef int32_t other
        cdef double weight
        for i in range(starts.shape[0]):
            weight = weights[starts[i]]
            self.clique.clear()
            for j in range(self.starts[starts[i]], self.starts[starts[i] + 1]):
                self.clique.push_back(self.others[j])
                weight += weights[self.others[j]]
            if used[starts[i]] or weight <= above:
                continue
            self.grow_from(starts[i], &weights[0], 0)
            weight = 0
            for other in self.clique:
                weight += weights[other]
            if weight > above:
                sizes.push_back(self.clique.size())
                for other in self.clique:
                    used[other] = True
                    members.push_back(other)
        return Rows(to_array(sizes), to_array(members))

    def clashes(self, const int32_t[::1] sizes, const int32_t[::1] members, int64_t steps):
        """Flat pairs of disjoint rows (a, b) in which half of a's nodes have a neighbour in b."""
        cdef vector[vector[int32_t]] rows_of = vector[vector[int32_t]](self.place.size())
        cdef vector[int32_t] hits = vector[int32_t](sizes.shape[0])
        cdef vector[int64_t] hit_by = vector[int64_t](sizes.shape[0], -1)
        cdef vector[int32_t] met, pairs
        cdef int64_t start = 0, i, j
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
                for j in range(self.starts[members[i]], self.starts[members[i] + 1]):
                    other = self.others[j]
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

    cdef void grow_from(self, int32_t start, const double* weights, int32_t noise) except *:
        """`clique` holds the candidates. The heaviest go first, and the noise breaks ties."""
        self.clique.resize(min(self.clique.size(), <size_t>MAX_CANDIDATES))
        cdef int64_t i, j, count = self.clique.size(), words = (count + 63) // 64
        cdef vector[uint64_t] matrix = vector[uint64_t](count * words)
        cdef vector[double] bonus
        cdef int32_t node
        for i in range(count):
            self.place[self.clique[i]] = i + 1
        for i in range(count):
            node = self.clique[i]
            bonus.push_back(below(&self.random, 1024 * (noise + 1)) / 1024.0)
            bonus[i] += 1e9 * weights[node] if weights != NULL else 0
            for j in range(self.starts[node], self.starts[node + 1]):
                if self.place[self.others[j]]:
                    set_bit(&matrix[i * words], self.place[self.others[j]] - 1)
        for node in self.clique:
            self.place[node] = 0
        grow(self.clique, matrix.data(), bonus.data())
        self.clique.insert(self.clique.begin(), start)


def disjoint_rows(rows, size_t count):
    """Which rows share no entry with an earlier one that is kept. Entries are below `count`."""
    cdef const int32_t[::1] sizes = rows.sizes, entries = rows.literals
    cdef uint8_t[::1] kept = numpy.zeros(sizes.shape[0], numpy.uint8)
    cdef vector[uint8_t] is_taken = vector[uint8_t](count)
    cdef int64_t row, i, start = 0
    for row in range(sizes.shape[0]):
        for i in range(start, start + sizes[row]):
            if is_taken[entries[i]]:
                break
        else:
            kept[row] = True
            for i in range(start, start + sizes[row]):
                is_taken[entries[i]] = True
        start += sizes[row]
    return numpy.asarray(kept).view(numpy.bool_)


def components(rows, size_t count):
    """For each entry below `count`, the least one that a chain of rows links it with."""
    cdef const int32_t[::1] sizes = rows.sizes, entries = rows.literals
    cdef int32_t[::1] parent = numpy.arange(count, dtype=numpy.int32)
    cdef int64_t row, i, start = 0
    cdef int32_t a, b
    for row in range(sizes.shape[0]):
        for i in range(start + 1, start + sizes[row]):
            a, b = root_of(&parent[0], entries[i - 1]), root_of(&parent[0], entries[i])
            parent[max(a, b)] = min(a, b)
        start += sizes[row]
    for i in range(parent.shape[0]):
        parent[i] = parent[parent[i]]
    return numpy.asarray(parent)


cdef inline int32_t root_of(int32_t* parent, int32_t node) noexcept:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
