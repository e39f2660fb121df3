"""The mutex graph: sorted adjacency lists that take edges in batches. Its fields are in the .pxd."""

from libcpp.algorithm cimport binary_search, sort

cdef extern from "<algorithm>" namespace "std":
    void inplace_merge[Iterator](Iterator, Iterator, Iterator) noexcept nogil


cdef class Graph:
    def stage(self, const int32_t[::1] ends, size_t nodes):
        """Takes flat pairs of different nodes below `nodes`, in any order and with repeats."""
        cdef Py_ssize_t i
        cdef int32_t u, v
        with nogil:
            self.arcs.resize(nodes)
            self.lower.resize(nodes)
            self.last_joined.resize(nodes)
            self.staged_arcs.resize(nodes)
            self.staged_lower.resize(nodes)
            for i in range(0, ends.shape[0], 2):
                u, v = min(ends[i], ends[i + 1]), max(ends[i], ends[i + 1])
                if self.staged_arcs[u] == 0:
                    self.touched.push_back(u)
                if self.staged_lower[v] == 0:
                    self.touched_above.push_back(v)
                self.staged_arcs[u] += 1
                self.staged_lower[v] += 1
                self.lower[v].push_back(u)

    def insert_staged(self):
        """Returns how many edges were new. Transposing twice sorts them with no comparison."""
        cdef int64_t added = 0
        cdef int32_t u, v
        cdef size_t i, known
        with nogil:
            sort(self.touched.begin(), self.touched.end())
            sort(self.touched_above.begin(), self.touched_above.end())
            for u in self.touched:
                if self.arcs[u].empty():
                    self.arcs[u].reserve(self.staged_arcs[u])
                self.staged_arcs[u] = 0
            for v in self.touched_above:
                known = self.lower[v].size() - self.staged_lower[v]
                for i in range(known, self.lower[v].size()):
                    u = self.lower[v][i]
                    if self.last_joined[u] != v and not binary_search(
                        self.lower[v].begin(), self.lower[v].begin() + known, u
                    ):
                        self.last_joined[u] = v
                        self.arcs[u].push_back(Arc(v, NEW))
                        self.staged_arcs[u] += 1
                self.lower[v].resize(known)
                self.staged_lower[v] = known
            for u in self.touched:
                known = self.arcs[u].size() - self.staged_arcs[u]
                for i in range(known, self.arcs[u].size()):
                    self.lower[self.arcs[u][i].first].push_back(u)
                inplace_merge(self.arcs[u].begin(), self.arcs[u].begin() + known, self.arcs[u].end())
                added += self.staged_arcs[u]
                self.staged_arcs[u] = self.last_joined[u] = 0
            for v in self.touched_above:
                known = self.staged_lower[v]
                inplace_merge(self.lower[v].begin(), self.lower[v].begin() + known, self.lower[v].end())
                self.staged_lower[v] = 0
            self.touched_above.clear()
            self.edges += added
        return added
