"""Recovers how late each place makes its agent, from a bound on the sum of costs.

Such a bound counts literals like "this agent is three steps late", each of which implies those for
fewer steps. So a delay is the number of the counter's inputs that follow.
"""

cimport cython

from solver_worker.goals._lists cimport row
from solver_worker.goals._paths cimport NO_NODE
from solver_worker.goals._propagation cimport NO_CLAUSE, Propagation, given_clause, literals


@cython.final
cdef class Delays:
    def __init__(self, Paths paths, vector[int32_t] edge_items):
        cdef int32_t node
        self.paths = paths
        self.of_item.resize(paths.happens.size() + edge_items.size())
        self.find_inputs(edge_items)
        self.count_implied()
        for node in range(<int32_t>paths.literal_of.size()):
            if self.of_item[paths.literal_of[node] ^ 1]:
                self.spread(node)

    cdef int find_inputs(self, vector[int32_t]& edge_items) except -1:
        """They are conditions of gates that name no node, and a node or an edge implies them."""
        cdef Propagation state = self.paths.state
        cdef vector[uint8_t] is_counted = vector[uint8_t](self.of_item.size())
        cdef vector[uint8_t] is_on_a_route = is_counted
        cdef int32_t literal, other, clause = given_clause(state, NO_CLAUSE)
        for literal in self.paths.literal_of:
            is_on_a_route[literal] = is_on_a_route[literal ^ 1] = True
        while clause:
            for literal in literals(state, clause):
                if is_on_a_route[literal] or literals(state, clause).size() > 3:
                    break
            else:
                for literal in literals(state, clause):
                    is_counted[literal ^ 1] |= not self.paths.happens[literal]
            clause = given_clause(state, clause)
        for literal in edge_items:
            is_on_a_route[literal] = True
        for literal in range(<int32_t>state.values.size()):
            if is_counted[literal]:
                for other in row(state.mutexes, literal ^ 1):
                    if is_on_a_route[other]:
                        self.inputs.push_back(literal)
                        break
        return 0

    cdef int count_implied(self) except -1:
        cdef Propagation state = self.paths.state
        cdef vector[int32_t] reached, reached_from = vector[int32_t](state.values.size())
        cdef int32_t late, other
        cdef size_t at
        for late in self.inputs:
            reached_from[late] = -1  # Only inputs have a value other than 0.
        for late in self.inputs:
            reached.assign(1, late)
            reached_from[late], at = late, 0
            while at < reached.size():
                for other in row(state.mutexes, reached[at]):
                    if reached_from[other ^ 1] not in (0, late):
                        reached_from[other ^ 1] = late
                        reached.push_back(other ^ 1)
                at += 1
            for other in row(state.mutexes, late ^ 1):
                self.of_item[other] = max(self.of_item[other], <int32_t>reached.size())
        return 0

    cdef void spread(self, int32_t node) noexcept:
        """If it is late not to be at this node, it is late to be at any other at that time."""
        cdef vector[int32_t]* depths = &self.paths.depths
        cdef int32_t literal, other = node, delay = self.of_item[self.paths.literal_of[node] ^ 1]
        while other and depths[0][other - 1] == depths[0][node]:
            other -= 1
        while <size_t>other < depths.size() and depths[0][other] == depths[0][node]:
            literal, other = self.paths.literal_of[other], other + 1
            if literal != self.paths.literal_of[node]:
                self.of_item[literal] = max(self.of_item[literal], delay)
