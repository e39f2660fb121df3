"""The mutex graph: sorted adjacency lists that take edges in batches. Its fields are in the .pxd.

Edges are staged as they arrive, and inserted when a pass needs them.
"""

from libc.stdint cimport uint64_t
from libc.stdlib cimport abs
from libcpp.algorithm cimport binary_search, copy_backward, lower_bound, sort

ctypedef fused Entry:
    int32_t
    Arc


cdef inline uint32_t key_of(int32_t literal) noexcept nogil:
    return 2 * <uint32_t>abs(literal) + (literal < 0)


cdef inline int merge_tail(Entry* first, size_t known, size_t size) except -1 nogil:
    """Sorts a list whose first `known` entries ascend, as do the rest."""
    if known == 0 or known == size or first[known - 1] < first[known]:
        return 0
    cdef vector[Entry] tail
    tail.assign(first + known, first + size)
    cdef Entry* end = first + known
    cdef Entry* after
    while not tail.empty():
        after = lower_bound(first, end, tail.back())
        copy_backward(after, end, end + tail.size())
        after[tail.size() - 1] = tail.back()
        end = after
        tail.pop_back()
    return 0


cdef class Graph:
    def __cinit__(self):
        self.find_or_add(0)

    def stage(self, const int32_t[::1] mutexes):
        """Takes flat pairs of different literals, in any order and with repeats."""
        cdef Py_ssize_t i
        cdef int32_t u, v
        cdef uint32_t first, second
        with nogil:
            for i in range(0, mutexes.shape[0] - 1, 2):
                first, second = key_of(mutexes[i]), key_of(mutexes[i + 1])
                u = self.table[first] if first < self.table.size() else 0
                v = self.table[second] if second < self.table.size() else 0
                u = u or self.find_or_add(mutexes[i])
                v = v or self.find_or_add(mutexes[i + 1])
                # The first edges are sure to be renumbered, and are put where that wants them.
                if u > v if self.edges else first > second:
                    u, v = v, u
                if self.staged_lower[v] == 0:
                    self.touched_above.push_back(v)
                self.staged_lower[v] += 1
                self.lower[v].push_back(u)
            self.staged += mutexes.shape[0] // 2

    cdef int32_t find_or_add(self, int32_t literal) except -1 nogil:
        cdef uint32_t key = key_of(literal)
        cdef size_t nodes = self.literals.size(), room = 32 * nodes + 65536
        cdef int32_t node = nodes
        if key < self.table.size() and self.table[key]:
            return self.table[key]
        if self.beyond_table.count(key):
            node = self.beyond_table[key]
        else:
            self.literals.push_back(literal)
            self.lower.resize(nodes + 1)
            self.staged_lower.push_back(0)
            if key >= room:
                self.beyond_table[key] = node
        if key < room:
            self.table.resize(max(self.table.size(), <size_t>key + 1))
            self.table[key] = node
        return node

    cdef int renumber(self) except -1 nogil:
        """Numbers the nodes by their literals, and stages every edge again, with no owner."""
        cdef size_t i, kept, nodes = self.literals.size()
        cdef vector[uint64_t] order
        cdef vector[int32_t] literals = self.literals
        cdef Nodes number
        cdef vector[Nodes] lower
        cdef int32_t u, v
        cdef int32_t* below
        for i in range(nodes):
            order.push_back(<uint64_t>key_of(literals[i]) << 32 | i)
        sort(order.begin(), order.end())
        number.resize(nodes)
        lower.resize(nodes)
        self.arcs.clear()
        for v in range(<int32_t>nodes):
            u = <int32_t>order[v]
            number[u], self.literals[v] = v, literals[u]
            lower[v].swap(self.lower[u])
        self.lower.swap(lower)
        for i in range(self.table.size()):
            self.table[i] = number[self.table[i]]
        for i in range(nodes if self.beyond_table.size() else 0):
            if self.beyond_table.count(order[i] >> 32):
                self.beyond_table[order[i] >> 32] = i
        self.touched_above.clear()
        # Downwards, so that an edge which changes ends joins a list that is renumbered already.
        for v in range(<int32_t>nodes - 1, 0, -1):
            below, kept = self.lower[v].data(), 0
            for i in range(self.lower[v].size()):
                u = below[kept] = number[below[i]]
                if u < v:
                    kept += 1
                else:
                    self.lower[u].push_back(v)
            self.lower[v].resize(kept)
        for v in range(<int32_t>nodes):
            self.staged_lower[v] = self.lower[v].size()
            if self.staged_lower[v]:
                self.touched_above.push_back(v)
        self.edges = 0
        return 0

    cdef int64_t insert_staged(self) except -1 nogil:
        """Returns how many edges were new. Transposing twice sorts them with no comparison."""
        cdef int64_t added = 0
        cdef int32_t u, v
        cdef size_t i, known, kept, nodes = self.literals.size()
        cdef int32_t* below
        cdef Arc* arcs
        self.arcs.resize(nodes)
        self.place.resize(nodes)
        self.added_arcs.resize(nodes)
        self.last_joined.resize(nodes)
        self.touched.clear()
        self.first_new.clear()
        sort(self.touched_above.begin(), self.touched_above.end())
        for v in self.touched_above:
            below, known = self.lower[v].data(), self.lower[v].size() - self.staged_lower[v]
            self.staged_lower[v] = kept = known
            for i in range(known, self.lower[v].size()):
                u = below[kept] = below[i]
                if self.last_joined[u] != v and not binary_search(below, below + known, u):
                    if self.last_joined[u] == 0:
                        self.touched.push_back(u)
                    self.last_joined[u] = v
                    self.added_arcs[u] += 1
                    kept += 1
            self.lower[v].resize(kept)
        sort(self.touched.begin(), self.touched.end())
        for u in self.touched:
            if self.arcs[u].empty():
                self.arcs[u].reserve(self.added_arcs[u])
        for v in self.touched_above:
            below = self.lower[v].data()
            for i in range(<size_t>self.staged_lower[v], self.lower[v].size()):
                self.arcs[below[i]].push_back(Arc(v, NEW))
            self.lower[v].resize(self.staged_lower[v])
        for u in self.touched:
            arcs, known = self.arcs[u].data(), self.arcs[u].size() - self.added_arcs[u]
            for i in range(known, self.arcs[u].size()):
                self.lower[arcs[i].first].push_back(u)
            self.first_new.push_back(seek(arcs, arcs + known, arcs[known].first) - arcs)
            merge_tail(arcs, known, self.arcs[u].size())
            added += self.added_arcs[u]
            self.added_arcs[u] = self.last_joined[u] = 0
        for v in self.touched_above:
            below = self.lower[v].data()
            merge_tail(below, self.staged_lower[v], self.lower[v].size())
            self.staged_lower[v] = 0
        self.touched_above.clear()
        self.edges += added
        self.staged = 0
        return added

    cdef int neighbours(self, int32_t u, Nodes& nodes) except -1 nogil:
        cdef size_t i, below = self.lower[u].size()
        nodes.assign(self.lower[u].begin(), self.lower[u].end())
        nodes.resize(degree(self, u))
        for i in range(self.arcs[u].size()):
            nodes[below + i] = self.arcs[u][i].first
        self.steps += nodes.size()
        return 0

    cdef int mark(self, Nodes& nodes, bint on) except -1 nogil:
        cdef size_t i
        for i in range(nodes.size()):
            self.place[nodes[i]] = i + 1 if on else 0
        if self.hits.size() <= nodes.size():
            self.hits.resize(nodes.size() + 1)
        return 0

    cdef size_t scan(self, int32_t u, Nodes& nodes, size_t start) noexcept nogil:
        """Fills `hits` with the arcs from u to the marked, ascending nodes from `start` on."""
        if start == nodes.size():
            return 0
        cdef Arc* end = arcs_end(self, u)
        cdef Arc* arc = seek(self.arcs[u].data(), end, nodes[start])
        cdef Arc** hits = self.hits.data()
        cdef int32_t* place = self.place.data()
        cdef int32_t last = nodes.back()
        cdef int64_t searches = SEARCH_COST * (nodes.size() - start)
        cdef size_t i, count = 0
        self.steps += SEARCH_COST + min(searches, end - arc)
        if end - arc <= searches:
            while arc < end and arc.first <= last:
                hits[count] = arc
                count += place[arc.first] != 0
                arc += 1
            return count
        for i in range(start, nodes.size()):
            if arc < end and arc.first < nodes[i]:
                arc = seek(arc, end, nodes[i])
            if arc < end and arc.first == nodes[i]:
                hits[count] = arc
                count += 1
                arc += 1
        return count
