"""What a pass changed, in literals and in the numbers that events give to pieces and groups.

A pass's cliques are numbered before its pieces over groups.
"""

import numpy as np

from libcpp.algorithm cimport sort
from libcpp.utility cimport pair

from clusterer.graph._factoring cimport is_inlet

cdef object from_buffer = np.frombuffer, INT32 = np.dtype(np.int32)
cdef object NOTHING = from_buffer(b"", INT32)


cdef object drained(vector[int32_t]& values):
    if values.empty():
        return NOTHING
    array = from_buffer((<char*>values.data())[: 4 * values.size()], INT32)
    values.clear()
    if values.capacity() > 65536:
        values.shrink_to_fit()
    return array


cdef class Report:
    def __cinit__(self, Graph graph):
        self.graph = graph

    cdef int32_t add_pair(self, int32_t u, int32_t v) except -1 nogil:
        self.clique_literals.push_back(self.graph.literals[u])
        self.clique_literals.push_back(self.graph.literals[v])
        self.clique_sizes.push_back(2)
        self.owned_sizes.push_back(0)
        return self.earlier_pieces + self.clique_sizes.size() - 1

    cdef int32_t add_clique(self, Nodes& nodes, Nodes& owned) except -1 nogil:
        cdef int32_t node
        for node in nodes:
            self.clique_literals.push_back(self.graph.literals[node])
        for node in owned:
            self.owned_literals.push_back(self.graph.literals[node])
        self.clique_sizes.push_back(nodes.size())
        self.owned_sizes.push_back(owned.size())
        return self.earlier_pieces + self.clique_sizes.size() - 1

    cdef int32_t add_grouped(self, Nodes& nodes, vector[int32_t]& labels) except 0 nogil:
        """Returns a negative number, for `final_number` once all the cliques are known."""
        cdef vector[pair[int32_t, int32_t]] labelled
        cdef vector[int32_t] members
        cdef size_t i, before = self.grouped_members.size()
        for i in range(nodes.size()):
            labelled.push_back(pair[int32_t, int32_t](labels[i], nodes[i]))
        sort(labelled.begin(), labelled.end())
        for i in range(labelled.size()):
            members.push_back(self.group_of(labelled[i].second))
            if i + 1 == labelled.size() or labelled[i + 1].first != labelled[i].first:
                self.grouped_members.push_back(self.unite(members))
                members.clear()
        self.grouped_sizes.push_back(self.grouped_members.size() - before)
        return -<int32_t>self.grouped_sizes.size()

    cdef int32_t final_number(self, int32_t provisional) noexcept nogil:
        return self.earlier_pieces + self.clique_sizes.size() - provisional - 1

    cdef int add_factored(self, Factoring factoring, Nodes& nodes) except -1 nogil:
        """Each edge of a group becomes a piece. `nodes` are those that the factoring was given."""
        cdef vector[int32_t] numbers, members, waiting
        cdef int32_t group, other, total = factoring.adjacent.size()
        cdef size_t before
        numbers.assign(total, -1)
        for group in range(total - 2, factoring.given - 1, -2):
            if not factoring.adjacent[group].empty():
                waiting.push_back(group)
        while not waiting.empty():  # A group is numbered after its members.
            group, before = waiting.back(), waiting.size()
            members.clear()
            if numbers[group] < 0:
                for other in factoring.adjacent[group + 1]:
                    if other < factoring.given:
                        members.push_back(self.group_of(nodes[other]))
                    elif numbers[other] < 0:
                        waiting.push_back(other)
                    else:
                        members.push_back(numbers[other])
                if waiting.size() > before:
                    continue
                numbers[group] = self.unite(members)
            waiting.pop_back()
        for group in range(factoring.given, total, 2):
            for other in factoring.adjacent[group]:
                if other < group and not is_inlet(factoring, other):
                    self.grouped_sizes.push_back(2)
                    self.grouped_members.push_back(numbers[group])
                    self.grouped_members.push_back(
                        self.group_of(nodes[other]) if other < factoring.given else numbers[other]
                    )
        return 0

    cdef int32_t group_of(self, int32_t node) except -1 nogil:
        self.own_group.resize(self.graph.literals.size())
        if self.own_group[node] == 0:
            self.group_literals.push_back(self.graph.literals[node])
            self.subgroup_counts.push_back(0)
            self.own_group[node] = self.earlier_groups + self.group_literals.size()
        return self.own_group[node] - 1

    cdef int32_t unite(self, vector[int32_t]& groups) except -1 nogil:
        if groups.size() == 1:
            return groups[0]
        self.group_literals.push_back(0)
        self.subgroup_counts.push_back(groups.size())
        self.subgroups.insert(self.subgroups.end(), groups.begin(), groups.end())
        return self.earlier_groups + self.group_literals.size() - 1

    cdef tuple drain(self):
        """The pieces retired, the cliques with what they own, and the pieces over groups."""
        first_group = self.earlier_groups
        self.earlier_groups += self.group_literals.size()
        self.earlier_pieces += self.clique_sizes.size() + self.grouped_sizes.size()
        return (
            drained(self.retired),
            (drained(self.clique_sizes), drained(self.clique_literals)),
            (drained(self.owned_sizes), drained(self.owned_literals)),
            first_group,
            drained(self.group_literals),
            (drained(self.subgroup_counts), drained(self.subgroups)),
            (drained(self.grouped_sizes), drained(self.grouped_members)),
        )
