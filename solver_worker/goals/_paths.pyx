"""Recovers the agents of a path-finding formula, each as a graph of the places where it may be.

A *move* says that an agent who is in one place is next in one of some others: (not x, y1, ..., yn).
The literals that moves lead to from a true one are an agent's nodes. Their depth is the time.
"""

cimport cython
from libcpp.algorithm cimport max_element

from solver_worker.goals._lists cimport enlist, row
from solver_worker.goals._orientation cimport MAY_BE_NODE, happening
from solver_worker.goals._propagation cimport NO_CLAUSE, given_clause, literals

cdef enum:
    LEAST_DEPTH = 4
    MOST_VARIABLES_PER_NODE = 10
    LEAST_EDGES_PER_STRAY = 10  # A stray edge skips a step, or leads to another agent.

cdef double SMALL_PART = 0.1
cdef double LEAST_BRANCHING = 1.2  # With less, they are chains, as in an order encoding.


@cython.final
cdef class Paths:
    """It has no agents if the formula is about something else."""

    def __init__(self, Propagation state, vector[int32_t] stated):
        """The `stated` literals are the units and the assumptions, and they are propagated."""
        self.state, self.successors, self.happens = state, Lists(), happening(state, stated)
        self.node_of.resize(state.values.size(), NO_NODE)
        self.find_moves()
        self.find_ways(stated)
        self.find_agents()
        cdef size_t nodes = self.literal_of.size()
        if (
            self.agents() < 2
            or max_element(self.depths.data(), self.depths.data() + nodes)[0] < LEAST_DEPTH
            or nodes * MOST_VARIABLES_PER_NODE < state.assignments.size() - state.assigned
            or self.successors.entries.size() < LEAST_BRANCHING * nodes
            or self.strays * LEAST_EDGES_PER_STRAY > self.successors.entries.size()
        ):
            self.starts.resize(1)

    cdef int32_t agents(self) noexcept:
        return self.starts.size() - 1

    cdef int find_moves(self) except -1:
        cdef Propagation state = self.state
        cdef int32_t literal, conditions, condition = 0, clause = given_clause(state, NO_CLAUSE)
        cdef size_t clauses = 0, others = 0, wide = 0
        self.moves.resize(self.happens.size())
        while clause:
            conditions = 0
            for literal in literals(state, clause):
                if not self.happens[literal]:
                    condition, conditions = literal ^ 1, conditions + 1
            if conditions != 1:
                others += 1
            elif literals(state, clause).size() > literals(state, self.moves[condition]).size():
                self.moves[condition] = clause
            wide += literals(state, clause).size() > 3  # The links of a ladder are not.
            clause, clauses = given_clause(state, clause), clauses + 1
        self.has_choices = others < SMALL_PART * clauses < wide
        return 0

    cdef int find_ways(self, vector[int32_t]& stated) except -1:
        """The literals of moves, the stated ones, and all that imply such a one.

        This leaves out what a node implies on the side, such as a counter's inputs.
        """
        cdef vector[int32_t] waiting = stated
        cdef int32_t literal, other, found
        self.is_on_a_way.resize(self.happens.size())
        for literal in range(<int32_t>self.moves.size()):
            for other in literals(self.state, self.moves[literal]):
                waiting.push_back(other if self.happens[other] else literal)
            while not waiting.empty():
                found = waiting.back()
                waiting.pop_back()
                if self.happens[found] == MAY_BE_NODE and not self.is_on_a_way[found]:
                    self.is_on_a_way[found] = True
                    for other in row(self.state.mutexes, found ^ 1):
                        waiting.push_back(other)
        return 0

    cdef int find_agents(self) except -1:
        cdef int32_t start, node = 0
        for start in self.state.trail.data()[: self.state.assigned]:
            if self.is_on_a_way[start] and self.node_of[start] == NO_NODE:
                self.starts.push_back(node)
                self.add_node(start, 0)
                while <size_t>node < self.literal_of.size():
                    self.add_successors(node)
                    node += 1
                if node == self.starts.back() + 1:  # A goal, which its agent has yet to reach.
                    self.node_of[start], node = NO_NODE, node - 1
                    self.starts.pop_back()
                    self.literal_of.pop_back()
                    self.depths.pop_back()
        self.starts.push_back(node)
        return self.successors.seal(node)

    cdef int add_node(self, int32_t literal, int32_t depth) except -1:
        self.node_of[literal] = self.literal_of.size()
        self.literal_of.push_back(literal)
        self.depths.push_back(depth)
        return 0

    cdef int add_successors(self, int32_t node) except -1:
        cdef int32_t other, known, literal = self.literal_of[node]
        if self.moves[literal]:
            for other in literals(self.state, self.moves[literal]):
                self.add_edge(node, other)
            return 0
        for other in row(self.state.mutexes, literal):  # A move with one option is a binary clause.
            if self.is_on_a_way[other ^ 1]:
                known = self.node_of[other ^ 1]
                if known == NO_NODE or self.depths[known] > self.depths[node]:
                    return self.add_edge(node, other ^ 1)
        return 0

    cdef int add_edge(self, int32_t node, int32_t literal) except -1:
        cdef int32_t successor
        if self.happens[literal] and self.state.values[literal] >= 0:
            if self.node_of[literal] == NO_NODE:
                self.add_node(literal, self.depths[node] + 1)
            successor = self.node_of[literal]
            if successor > node and self.depths[successor] > self.depths[node]:
                enlist(self.successors, node, successor)
            else:
                self.strays += 1
        return 0
