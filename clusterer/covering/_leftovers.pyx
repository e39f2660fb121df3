"""Factors a pass's edges that have no owner yet, as a graph of their own."""

from clusterer.covering._pieces cimport FACTORED, FIRST_PROPOSAL, owner_of
from clusterer.graph._graph cimport Arc, new_arcs, new_arcs_end


cdef class Leftovers:
    def __cinit__(self, Graph graph):
        self.graph, self.factoring = graph, Factoring()

    cdef int factor(
        self, PieceTable pieces, double least_ratio, int64_t credit, int64_t careful_credit
    ) except -1 nogil:
        cdef size_t i
        cdef int32_t u, first
        cdef Arc* arc
        cdef Arc* end
        self.number.resize(self.graph.literals.size(), -1)
        for i in range(self.graph.touched.size()):
            u = self.graph.touched[i]
            arc, end = new_arcs(self.graph, i), new_arcs_end(self.graph, i)
            while arc < end:
                if owner_of(pieces, arc) < 0:
                    first = self.number_of(u)
                    self.factoring.join(first, self.number_of(arc.first))
                arc += 1
        self.factoring.factor(least_ratio, credit, careful_credit)
        if self.factoring.adjacent.size() > self.nodes.size():
            pieces.report.add_factored(self.factoring, self.nodes)
            self.give_up_factored_edges(pieces)
        for u in self.nodes:
            self.number[u] = -1
        self.nodes.clear()
        return self.factoring.clear()

    cdef int32_t number_of(self, int32_t u) except -1 nogil:
        if self.number[u] < 0:
            self.number[u] = self.factoring.add_node()
            self.nodes.push_back(u)
        return self.number[u]

    cdef int give_up_factored_edges(self, PieceTable pieces) except -1 nogil:
        cdef vector[char]* is_left = &self.factoring.is_marked
        cdef size_t i
        cdef int32_t u, other
        cdef Arc* arc
        cdef Arc* end
        for i in range(self.graph.touched.size()):
            u = self.graph.touched[i]
            if self.number[u] < 0:
                continue
            for other in self.factoring.adjacent[self.number[u]]:
                is_left[0][other] = True
            arc, end = new_arcs(self.graph, i), new_arcs_end(self.graph, i)
            while arc < end:
                if owner_of(pieces, arc) < 0 and not is_left[0][self.number[arc.first]]:
                    if arc.second <= FIRST_PROPOSAL:
                        pieces.candidates[FIRST_PROPOSAL - arc.second].is_contested = True
                    arc.second = FACTORED
                    pieces.unowned -= 1
                    pieces.condensed_pairs += 1
                arc += 1
            for other in self.factoring.adjacent[self.number[u]]:
                is_left[0][other] = False
        return 0
