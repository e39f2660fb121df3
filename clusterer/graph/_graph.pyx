"""The mutex graph: sorted adjacency lists that take edges in batches. Its fields are in the .pxd.

Edges are staged as they arrive, and inserted when a pass needs them.
"""

from libc.stdint cimport uint64_t
from libc.stdlib cimport abs
from libc.string cimport memmove
from libcpp.algorithm cimport sort

ctypedef fused Entry:
    int32_t
    Arc


cdef inline uint32_t key_of(int32_t literal) noexcept nogil:
    return 2 * <uint32_t>abs(literal) + (literal < 0)


cdef inline int32_t node_of(Entry* entry) noexcept nogil:
    if Entry is Arc:
        return entry.first
    else:
        return entry[0]


cdef inline size_t count_below(Entry* first, size_t size, int32_t node) noexcept nogil:
    """Of an ascending list. A short one is counted, since its loads then need not wait in turn."""
    cdef size_t i, start = 0
    cdef int32_t count = 0
    if size == 0 or node_of(first + size - 1) < node:
        return size
    while size > 64:
        i = size // 2
        start, size = (start + i, size - i) if node_of(first + start + i) < node else (start, i)
    for i in range(start, start + size):
        count += node_of(first + i) < node
    return start + count


cdef inline int merge_tail(Entry* first, size_t known, size_t size, Range* lie) except -1 nogil:
    """Sorts a list whose first `known` entries ascend, as do the rest. Says where those lie."""
    cdef vector[Entry] tail
    cdef Entry* end = first + known
    cdef Entry* after
    cdef Entry only = end[0]
    cdef int32_t stop = 0
    if known == 0 or node_of(end - 1) < node_of(end):
        lie[0] = Range(known, size)
        return 0
    if size == known + 1:
        after = first + count_below(first, known, node_of(end))
        memmove(after + 1, after, (end - after) * sizeof(Entry))
        after[0] = only
        lie[0] = Range(after - first, after - first + 1)
        return 0
    tail.assign(end, first + size)
    while not tail.empty():
        after = first + count_below(first, end - first, node_of(<Entry*>&tail.back()))
        memmove(after + tail.size(), after, (end - after) * sizeof(Entry))
        after[tail.size() - 1] = tail.back()
        stop = stop or after - first + tail.size()
        end = after
        tail.pop_back()
    lie[0] = Range(end - first, stop)
    return 0


cdef int sort_marked(Nodes& nodes, vector[int32_t]& marks) except -1 nogil:
    """They are those whose mark is not 0. If they are many, finding them anew is quicker."""
    cdef size_t node = 0, found = 0
    if 64 * nodes.size() < marks.size():
        sort(nodes.begin(), nodes.end())
        return 0
    while found < nodes.size():
        nodes[found] = node
        found += marks[node] != 0
        node += 1
    return 0


cdef inline int make_room(vector[Arc]* arcs, size_t more) except -1 nogil:
    """Exactly that for an empty list, since most graphs come whole."""
    if arcs.size() + more > arcs.capacity():
        arcs.reserve(more if arcs.empty() else 2 * (arcs.size() + more) + 8)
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
                if self.lower[v].size() == 2:  # Skips the small steps in which a vector grows.
                    self.lower[v].reserve(16)
                self.lower[v].push_back(u)
            self.staged += mutexes.shape[0] // 2

    def rebuild(self):
        """Inserts the staged edges, and leaves every edge new and without an owner."""
        with nogil:
            self.renumber()
            self.insert_staged()

    cdef int32_t find(self, int32_t literal) noexcept nogil:
        """Node 0, which has no edges, if it has none."""
        cdef uint32_t key = key_of(literal)
        if key < self.table.size() and self.table[key]:
            return self.table[key]
        return self.beyond_table[key] if self.beyond_table.count(key) else 0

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
        cdef int64_t added = self.drop_repeats()
        cdef int32_t u, v
        cdef size_t i, known
        cdef Range merged
        cdef Arc* arcs
        for u in self.touched:
            make_room(&self.arcs[u], self.added_arcs[u])
        for v in self.touched_above:
            for i in range(<size_t>self.staged_lower[v], self.lower[v].size()):
                self.arcs[self.lower[v][i]].push_back(Arc(v, NEW))
            self.lower[v].resize(self.staged_lower[v])
        self.new_ranges.clear()
        for u in self.touched:
            arcs, known = self.arcs[u].data(), self.arcs[u].size() - self.added_arcs[u]
            for i in range(known, self.arcs[u].size()):
                self.lower[arcs[i].first].push_back(u)
            merge_tail(arcs, known, self.arcs[u].size(), &merged)
            self.new_ranges.push_back(merged)
            self.added_arcs[u] = self.last_joined[u] = 0
        for v in self.touched_above:
            known = self.staged_lower[v]
            if known < self.lower[v].size():
                merge_tail(<int32_t*>self.lower[v].data(), known, self.lower[v].size(), &merged)
            self.staged_lower[v] = 0
        self.touched_above.clear()
        self.edges += added
        self.staged = 0
        return added

    cdef int64_t drop_repeats(self) except -1 nogil:
        """Fills `touched` and `added_arcs`. `staged_lower` then says where staged ones start."""
        cdef size_t i, at, known, kept, nodes = self.literals.size()
        cdef int64_t added = 0
        cdef int32_t u, v
        cdef int32_t* below
        self.arcs.resize(nodes)
        self.place.resize(nodes)
        self.added_arcs.resize(nodes)
        self.last_joined.resize(nodes)
        self.touched.clear()
        sort_marked(self.touched_above, self.staged_lower)
        for v in self.touched_above:
            below, known = self.lower[v].data(), self.lower[v].size() - self.staged_lower[v]
            self.staged_lower[v] = kept = known
            for i in range(known, self.lower[v].size()):
                u = below[kept] = below[i]
                at = count_below(below, known, u)
                if self.last_joined[u] != v and (at == known or below[at] != u):
                    if self.last_joined[u] == 0:
                        self.touched.push_back(u)
                    self.last_joined[u] = v
                    self.added_arcs[u] += 1
                    kept += 1
            self.lower[v].resize(kept)
            added += kept - known
        sort_marked(self.touched, self.added_arcs)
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
