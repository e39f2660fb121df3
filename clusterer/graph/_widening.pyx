"""Widens a clique into groups that exclude each other: a complete multipartite graph.

A node that misses only a few members joins, and forms one group with those.
"""

from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort

cdef enum:
    SAMPLES = 4  # A node that misses few members is next to two of these.
    MAX_NODES = 32768  # Keeps a piece's count of pairs within 32 bits.
    LEAST_GAIN = 6  # In edges. A member costs about four clauses.


cdef class Widening:
    def __cinit__(self, Graph graph):
        self.graph = graph

    cdef bint widen(self, Nodes& clique) except -1 nogil:
        """Leaves the result in `nodes` and `groups`. False if no node joined."""
        cdef size_t i
        cdef int32_t node
        self.label.resize(self.graph.literals.size())
        self.nodes = clique
        self.find_outsiders()
        self.is_apart = self.outsiders.empty()
        if self.is_apart:
            return False
        self.group_count = clique.size()
        self.sizes.assign(clique.size() + 1, 1)
        for i in range(clique.size()):
            self.label[clique[i]] = i + 1
        for node in self.outsiders:
            if self.nodes.size() < MAX_NODES:
                self.admit(node)
        sort(self.nodes.begin(), self.nodes.end())
        self.groups.clear()
        for node in self.nodes:
            self.groups.push_back(self.label[node])
            self.label[node] = 0
        self.is_apart = 10 * (clique.size() + self.outsiders.size()) <= 11 * self.nodes.size()
        return self.nodes.size() > clique.size()

    cdef int find_outsiders(self) except -1 nogil:
        cdef size_t sample
        cdef int32_t node
        cdef Nodes seen
        self.outsiders.clear()
        self.graph.mark(self.nodes, True)
        for sample in range(SAMPLES):
            self.graph.neighbours(self.nodes[sample * self.nodes.size() // SAMPLES], self.others)
            for node in self.others:
                if not self.graph.place[node]:
                    self.label[node] += 1
                    if self.label[node] == 1:
                        seen.push_back(node)
                    elif self.label[node] == 2:
                        self.outsiders.push_back(node)
        self.graph.mark(self.nodes, False)
        for node in seen:
            self.label[node] = 0
        return 0

    cdef int admit(self, int32_t node) except -1 nogil:
        """Merges the node with each group that it does not exclude in full, if that pays."""
        cdef size_t group, missed = 0, merged = 0
        cdef int64_t inside = 0, lost = 0
        cdef int32_t other
        self.graph.neighbours(node, self.others)
        self.graph.steps += self.sizes.size()
        self.met.assign(self.sizes.size(), 0)
        for other in self.others:
            self.met[self.label[other]] += 1
        for group in range(1, self.sizes.size()):
            if self.met[group] < self.sizes[group]:
                lost += inside * self.sizes[group]
                inside += self.sizes[group]
                missed += 1
                merged = group
        cdef int64_t gained = self.nodes.size() - inside
        if missed == 0 or 4 * missed > self.group_count or gained < LEAST_GAIN + lost:
            return 0
        if missed > 1:
            self.graph.steps += self.nodes.size()
            for other in self.nodes:
                if self.met[self.label[other]] < self.sizes[self.label[other]]:
                    self.label[other] = merged
            for group in range(1, merged):
                if self.met[group] < self.sizes[group]:
                    self.sizes[group] = 0
        self.group_count -= missed - 1
        self.sizes[merged] = inside + 1
        self.label[node] = merged
        self.nodes.push_back(node)
        return 0
