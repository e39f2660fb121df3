"""What a growing formula says about the terms of a sum: which exclude or imply each other.

A node is 2v for a variable, numbered as they are met, and 2v + 1 for its negation.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport abs
from libcpp.vector cimport vector

from amobus.formula._bits cimport set_bit
from amobus.formula._growing cimport grow

cdef enum:
    TABLE_VARIABLES = 16777216
    LARGE_GROUP = 256  # Such a one is taken whole, and never as its pairs.
    MOST_CANDIDATES = 2048
    MOST_STEPS = 4096  # Of following implications from one literal, past its own mutexes.
    STEPS_PER_NODE = 4  # Of the sum, since a short one has little to gain.
    MOST_EDGES = 16777216
    SHORTEST_CHAIN = 3  # Two are a clique, with one of them negated.


@cython.final
cdef class Exclusions:
    cdef vector[int32_t] table  # A node for each variable, or 0.
    cdef dict beyond_table
    cdef vector[vector[int32_t]] implied, groups_of, groups
    cdef vector[vector[int64_t]] clauses_from  # Where the longer clauses start, by their first node.
    cdef vector[int32_t] clauses  # Each ends in a 0.
    cdef vector[char] is_unit
    cdef vector[int32_t] place  # From 1, among the nodes that a call is about. Otherwise 0.
    cdef vector[int64_t] stamps
    cdef int64_t stamp

    def __init__(self):
        self.beyond_table = {}
        self.new_variable()

    def add_clauses(self, const int32_t[::1] tokens):
        """Whole ones, each with a 0 after it."""
        cdef vector[int32_t] clause
        cdef Py_ssize_t i
        for i in range(tokens.shape[0]):
            if tokens[i]:
                clause.push_back(self.node(tokens[i]))
                continue
            if clause.size() == 1:
                self.is_unit[clause[0]] = True
            elif clause.size() == 2:
                self.implied[clause[0] ^ 1].push_back(clause[1])
                self.implied[clause[1] ^ 1].push_back(clause[0])
            elif clause.size():
                self.clauses_from[clause[0]].push_back(self.clauses.size())
                self.clauses.insert(self.clauses.end(), clause.begin(), clause.end())
                self.clauses.push_back(0)
            clause.clear()

    def add_group(self, list literals):
        cdef vector[int32_t] members = [self.node(literal) for literal in literals]
        for node in members:
            self.groups_of[node].push_back(self.groups.size())
        self.groups.push_back(members)

    def is_true(self, int32_t literal):
        cdef int32_t node = self.node(literal)
        return self.is_unit[node] != 0

    def chains(self, list literals):
        """Disjoint runs of them, in which each implies the one before. Their variables differ."""
        cdef vector[int32_t] nodes = self.enter(literals)
        cdef vector[int32_t] above = vector[int32_t](nodes.size(), -1)
        cdef vector[char] has_below = vector[char](nodes.size())
        cdef int32_t i, below
        for i in range(<int32_t>nodes.size()):
            for node in self.implied[nodes[i]]:
                below = self.place[node] - 1
                if below >= 0 and below != i and above[below] < 0:
                    above[below], has_below[i] = i, True
                    break
        self.leave(nodes)
        found = []
        for below in range(<int32_t>nodes.size()):
            run, i = [], -1 if has_below[below] else below
            while i >= 0:
                run.append(literals[i])
                i = above[i]
            found += [run] * (len(run) >= SHORTEST_CHAIN)
        return found

    def cliques(self, list literals):
        """Shares out their variables, in either sign. Each comes with whether one must be true."""
        both = [signed for literal in literals for signed in (literal, -literal)]
        cdef vector[int32_t] nodes = self.enter(both), clique
        found = []
        for clique in self.partition(nodes):
            members = [both[i] for i in clique]
            found.append((members, self.has_one([nodes[i] for i in clique])))
        self.leave(nodes)
        return found

    cdef vector[vector[int32_t]] partition(self, vector[int32_t]& nodes) except *:
        """In places among the nodes, where i ^ 1 is the negation of i."""
        cdef vector[char] is_taken = vector[char](nodes.size() // 2)
        cdef vector[vector[int32_t]] cliques = self.large_groups(nodes, is_taken), excluded
        cdef vector[int32_t] clique, negated, rank = vector[int32_t](nodes.size())
        cdef int64_t edges = 0, most_steps = min(STEPS_PER_NODE * nodes.size(), MOST_STEPS)
        cdef int32_t i, member
        excluded.resize(nodes.size())
        for i in range(<int32_t>nodes.size()):
            if not is_taken[i >> 1] and edges < MOST_EDGES:
                excluded[i] = self.excluded_by(nodes[i], most_steps)
                edges += excluded[i].size()
        for i in range(0, <int32_t>nodes.size(), 2):
            if not is_taken[i >> 1]:
                clique = clique_with(i, excluded, is_taken, rank)
                negated = clique_with(i + 1, excluded, is_taken, rank)
                cliques.push_back(negated if negated.size() > clique.size() else clique)
                for member in cliques.back():
                    is_taken[member >> 1] = True
        return cliques

    cdef vector[vector[int32_t]] large_groups(self, vector[int32_t]& nodes, vector[char]& is_taken) except *:
        cdef vector[vector[int32_t]] cliques
        cdef vector[int32_t] members
        cdef int32_t node, group, i
        seen = set()
        for node in nodes:
            for group in self.groups_of[node]:
                if self.groups[group].size() < LARGE_GROUP or group in seen:
                    continue
                seen.add(group)
                members.clear()
                for i in self.groups[group]:
                    i = self.place[i] - 1
                    if i >= 0 and not is_taken[i >> 1]:
                        members.push_back(i)
                        is_taken[i >> 1] = True
                if members.size() == 1:  # It may do better in another.
                    is_taken[members[0] >> 1] = False
                elif members.size():
                    cliques.push_back(members)
        return cliques

    cdef vector[int32_t] excluded_by(self, int32_t start, int64_t most_steps) except *:
        """By binary clauses and groups, so that an encoded at-most-one is a clique too."""
        cdef vector[int32_t] true = vector[int32_t](1, start), found
        cdef int32_t node, other, group
        cdef int64_t steps = 0
        cdef size_t at = 0
        self.stamp += 1
        self.stamps[start] = self.stamp
        while at < true.size() and steps < most_steps:
            node, at = true[at], at + 1
            steps += self.implied[node].size()
            for other in self.implied[node]:
                self.reach(other, true)
            for group in self.groups_of[node]:
                if self.groups[group].size() < LARGE_GROUP:
                    steps += self.groups[group].size()
                    for other in self.groups[group]:
                        if other != node:
                            self.reach(other ^ 1, true)
        for node in true:
            if self.place[node ^ 1] and node >> 1 != start >> 1:
                found.push_back(self.place[node ^ 1] - 1)
        return found

    cdef inline int reach(self, int32_t node, vector[int32_t]& reached) except -1:
        if self.stamps[node] != self.stamp:
            self.stamps[node] = self.stamp
            reached.push_back(node)
        return 0

    cdef bint has_one(self, vector[int32_t] nodes) except -1:
        """Whether a clause lies within them."""
        cdef int32_t node, other
        cdef int64_t at
        if nodes.size() < 2:
            return False
        self.stamp += 1
        for node in nodes:
            self.stamps[node] = self.stamp
        for node in nodes:
            for other in self.implied[node ^ 1]:
                if self.stamps[other] == self.stamp:
                    return True
            for at in self.clauses_from[node]:
                while self.stamps[self.clauses[at]] == self.stamp:
                    at += 1
                if not self.clauses[at]:
                    return True
        return False

    cdef vector[int32_t] enter(self, list literals) except *:
        cdef vector[int32_t] nodes = [self.node(literal) for literal in literals]
        cdef size_t i
        for i in range(nodes.size()):
            self.place[nodes[i]] = i + 1
        return nodes

    cdef void leave(self, vector[int32_t]& nodes) noexcept:
        for node in nodes:
            self.place[node] = 0

    cdef int32_t node(self, int32_t literal) except -1:
        cdef size_t variable = abs(literal)
        if variable >= TABLE_VARIABLES:
            if variable not in self.beyond_table:
                self.beyond_table[variable] = self.new_variable()
            return self.beyond_table[variable] + (literal < 0)
        if variable >= self.table.size():
            self.table.resize(2 * variable)
        if not self.table[variable]:
            self.table[variable] = self.new_variable()
        return self.table[variable] + (literal < 0)

    cdef int32_t new_variable(self) except -1:
        cdef size_t count = self.place.size() + 2
        self.implied.resize(count)
        self.groups_of.resize(count)
        self.clauses_from.resize(count)
        self.is_unit.resize(count)
        self.place.resize(count)
        self.stamps.resize(count)
        return count - 2


cdef vector[int32_t] clique_with(
    int32_t start, vector[vector[int32_t]]& excluded, vector[char]& is_taken, vector[int32_t]& rank
) except *:
    """`rank` is all 0, before and after."""
    cdef vector[int32_t] candidates, clique
    cdef vector[uint64_t] matrix
    cdef int32_t other
    cdef size_t i, words
    for other in excluded[start]:
        if not is_taken[other >> 1] and candidates.size() < MOST_CANDIDATES:
            candidates.push_back(other)
            rank[other] = candidates.size()
    words = (candidates.size() + 63) // 64
    matrix.resize(candidates.size() * words)
    for i in range(candidates.size()):
        for other in excluded[candidates[i]]:
            if rank[other]:
                set_bit(&matrix[i * words], rank[other] - 1)
                set_bit(&matrix[(rank[other] - 1) * words], i)
    for other in candidates:
        rank[other] = 0
    grow(candidates, matrix.data(), NULL)
    candidates.push_back(start)
    return candidates
