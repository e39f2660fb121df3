"""Grows a maximal clique from an edge, always adding the best-connected node."""

from libcpp.algorithm cimport sort

from amobus.formula._bits cimport set_bit
from amobus.formula._growing cimport MAX_CANDIDATES, grow
from clusterer.graph._graph cimport SEARCH_COST, adjacent, degree


cdef class CliqueSearch:
    def __cinit__(self, Graph graph):
        self.graph = graph

    cdef bint grow_beyond(self, size_t size) except -1 nogil:
        """Leaves in `clique` a maximal one through the seed. False unless it is larger.

        The seed then moves to the clique's two best-connected other nodes. A stray node and a
        part of a large clique would otherwise use up that clique's edges as seeds, part by part.
        """
        cdef int32_t u = self.seed.first, v = self.seed.second
        self.find_common(u, v)
        cdef size_t i, j, hit, count = self.clique.size(), words = (count + 63) // 64
        if count + 2 <= size:
            return False
        self.matrix.assign(count * words, 0)
        self.graph.steps += count * words
        cdef uint64_t* matrix = self.matrix.data()
        self.graph.mark(self.clique, True)
        for i in range(count):
            for hit in range(self.graph.scan(self.clique[i], self.clique, i + 1)):
                j = self.graph.place[self.graph.hits[hit].first] - 1
                set_bit(matrix + i * words, j)
                set_bit(matrix + j * words, i)
        self.graph.mark(self.clique, False)

        self.graph.steps += grow(self.clique, matrix, NULL)
        self.is_closed = self.clique.size() == count
        self.clique.push_back(u)
        self.clique.push_back(v)
        self.seed = Edge(self.clique[0], self.clique[1])
        sort(self.clique.begin(), self.clique.end())
        return self.clique.size() > size

    cdef int find_common(self, int32_t u, int32_t v) except -1 nogil:
        """Leaves in `clique` the neighbours of both nodes, ascending."""
        cdef size_t count = 0
        cdef int32_t node
        if degree(self.graph, u) > degree(self.graph, v):
            u, v = v, u
        self.graph.neighbours(u, self.others)
        if degree(self.graph, v) > SEARCH_COST * self.others.size():
            self.graph.steps += SEARCH_COST * self.others.size()
            self.clique.clear()
            for node in self.others:
                if adjacent(self.graph, node, v):
                    self.clique.push_back(node)
            count = self.clique.size()
        else:
            self.graph.neighbours(v, self.clique)
            self.graph.mark(self.others, True)
            for node in self.clique:
                self.clique[count] = node
                count += self.graph.place[node] != 0
            self.graph.mark(self.others, False)
        self.clique.resize(min(count, <size_t>MAX_CANDIDATES))
        return 0
