"""Replaces bicliques by groups, as bounded variable addition does (Manthey, Heule, Biere, 2012).

One side of a biclique becomes a group, which takes over that side's edges to the other. A group's
members are the neighbours of its inlet, the node of its negation, so that memberships are edges
too and can be factored again. No two inlets are ever adjacent.
"""

cdef enum:
    # A column this many times better connected than the first row is left to its own turn.
    HUB_RATIO = 64
    # A node with d neighbours is expected to lie in a biclique that shrinks by d over this.
    DEGREE_PER_RATIO = 8
    # A graph that shrinks by this at the first try has structure that care can make more of.
    RATIO_WORTH_CARE = 4
    # Groups that save at most this many edges are undone and found anew, several times over.
    WEAK_SAVING = 8
    ROUNDS = 12


cdef inline double worth(double rows, double columns, bint is_careful) noexcept nogil:
    """The edges saved; with care, for each that is left, and a little less for a small biclique."""
    cdef double saved = rows * columns - rows - columns
    return saved / (rows + columns + 4) if is_careful else saved


cdef class Factoring:
    cdef int clear(self) except -1 nogil:
        self.adjacent.clear()
        self.given = 0
        return 0

    cdef int32_t add_node(self) except -1 nogil:
        self.given += 1
        self.adjacent.resize(self.given)
        return self.given - 1

    cdef int join(self, int32_t u, int32_t v) except -1 nogil:
        self.adjacent[u].push_back(v)
        self.adjacent[v].push_back(u)
        return 0

    cdef int factor(
        self, double least_ratio, int64_t credit, int64_t careful_credit
    ) except -1 nogil:
        """A biclique must have over `least_ratio` times as many edges as what replaces it.

        The first try takes each biclique as it finds it. A careful one may follow, which takes
        those first that shrink most, and the smaller result is kept.
        """
        cdef vector[Nodes] other
        cdef int64_t first_size, whole = self.size()
        if careful_credit:
            other = self.adjacent
        self.least_ratio = least_ratio
        self.try_once(credit, 0)
        first_size = self.size()
        if careful_credit and RATIO_WORTH_CARE * first_size <= whole:
            self.adjacent.swap(other)
            self.try_once(credit + careful_credit, careful_credit)
            if self.size() >= first_size:
                self.adjacent.swap(other)
        self.is_marked.resize(self.adjacent.size())
        return 0

    cdef int64_t size(self) noexcept nogil:
        """In clauses: one for each edge, and one more to define each group."""
        cdef int64_t ends = 0
        cdef int32_t node
        for node in range(<int32_t>self.adjacent.size()):
            ends += self.adjacent[node].size()
            ends += 2 * (is_inlet(self, node) and not self.adjacent[node].empty())
        return ends // 2

    cdef int try_once(self, int64_t credit, int64_t careful_credit) except -1 nogil:
        cdef int32_t node
        self.steps, self.credit, self.careful_credit = 0, credit, careful_credit
        self.by_promise = priority_queue[Promise]()
        self.is_queued.assign(self.given, False)
        self.is_marked.assign(self.given, False)
        self.shared.assign(self.given, 0)
        for node in range(self.given):
            self.enqueue(node)
        self.factor_queued()
        for _ in range(ROUNDS):
            if self.steps < careful_credit:
                self.dissolve(WEAK_SAVING)
                self.factor_queued()
        return self.dissolve(0)

    cdef int factor_queued(self) except -1 nogil:
        cdef int32_t node
        cdef double promise
        cdef bint is_careful
        while not self.by_promise.empty() and self.steps < self.credit:
            promise, node = self.by_promise.top().first, -self.by_promise.top().second
            self.by_promise.pop()
            self.is_queued[node] = False
            is_careful = self.steps < self.careful_credit
            if promise > self.promise(node):
                self.enqueue(node)
            elif self.grow(node, is_careful):
                promise = worth(self.rows.size(), self.columns.size(), is_careful)
                is_careful &= not self.by_promise.empty()
                if is_careful and promise < self.by_promise.top().first:
                    self.is_queued[node] = True
                    self.by_promise.push(Promise(promise, -node))
                else:
                    self.replace()
        return 0

    cdef double promise(self, int32_t node) noexcept nogil:
        return <double>self.adjacent[node].size() / DEGREE_PER_RATIO

    cdef int enqueue(self, int32_t node) except -1 nogil:
        if not self.is_queued[node] and self.adjacent[node].size() > 2:
            self.is_queued[node] = True
            self.by_promise.push(Promise(self.promise(node), -node))
        return 0

    cdef bint grow(self, int32_t node, bint is_careful) except -1 nogil:
        """Leaves in `rows` and `columns` the best biclique that it meets, the node among its rows.

        It starts with all the node's neighbours as columns, and adds the row that keeps most.
        """
        cdef size_t rows, columns, best_rows = 0, best_columns = 0
        cdef int32_t other, row
        cdef double value, best = 0
        self.start_from(node)
        while True:
            row = self.add_full_rows()
            rows, columns = self.rows.size(), self.columns.size()
            value = worth(rows, columns, is_careful)
            if value > best and rows * columns > self.least_ratio * (rows + columns):
                best, best_rows, best_columns = value, rows, columns
            # No biclique shrinks by as much as it has columns.
            if row < 0 or (best and value < best / 2) or self.shared[row] <= self.least_ratio:
                break
            self.narrow_columns(row)
        for other in self.counted:
            self.shared[other] = 0
        self.rows.resize(best_rows)
        while self.columns.size() < best_columns:
            self.columns.push_back(self.dropped.back())
            self.dropped.pop_back()
        return best > 0

    cdef int start_from(self, int32_t node) except -1 nogil:
        cdef size_t count = 0, hub = HUB_RATIO * self.adjacent[node].size()
        cdef int32_t column, other
        cdef int32_t* shared = self.shared.data()
        self.rows.clear()
        self.columns.clear()
        self.dropped.clear()
        self.seen.resize(self.adjacent.size() + 1)
        cdef int32_t* seen = self.seen.data()
        for column in self.adjacent[node]:
            self.steps += 1
            if self.adjacent[column].size() <= hub:
                self.columns.push_back(column)
                self.steps += self.adjacent[column].size()
                for other in self.adjacent[column]:
                    seen[count] = other
                    count += shared[other] == 0
                    shared[other] += 1
        self.counted.assign(seen, seen + count)
        self.rivals = self.counted
        return 0

    cdef int32_t add_full_rows(self) except -2 nogil:
        """Adds the rivals that have every column, and returns the best of the rest, or -1.

        Of two that have as many, the one with fewer other edges has less use elsewhere.
        """
        cdef int32_t other, best = -1, most = 1, width = self.columns.size()
        cdef int32_t* shared = self.shared.data()
        cdef size_t kept = 0
        self.steps += self.rivals.size()
        for other in self.rivals:
            if shared[other] == width:
                self.rows.push_back(other)
            elif shared[other] > 1:
                self.rivals[kept] = other
                kept += 1
                if shared[other] > most or (
                    shared[other] == most
                    and self.adjacent[other].size() < self.adjacent[best].size()
                ):
                    best, most = other, shared[other]
        self.rivals.resize(kept)
        return best

    cdef int narrow_columns(self, int32_t row) except -1 nogil:
        cdef size_t kept = 0
        cdef int32_t column, other
        cdef int32_t* shared = self.shared.data()
        for other in self.adjacent[row]:
            self.is_marked[other] = True
        for column in self.columns:
            if self.is_marked[column]:
                self.columns[kept] = column
                kept += 1
            else:
                self.dropped.push_back(column)
                self.steps += self.adjacent[column].size()
                for other in self.adjacent[column]:
                    shared[other] -= 1
        self.columns.resize(kept)
        for other in self.adjacent[row]:
            self.is_marked[other] = False
        self.steps += self.adjacent[row].size()
        return 0

    cdef int replace(self) except -1 nogil:
        cdef int32_t node, group = self.adjacent.size()
        # The group is the side that has no inlet, and otherwise the smaller one.
        if self.columns.size() < self.rows.size():
            self.rows.swap(self.columns)
        for node in self.rows:
            if is_inlet(self, node):
                self.rows.swap(self.columns)
                break
        self.separate(self.rows, self.columns)
        self.separate(self.columns, self.rows)
        self.adjacent.resize(group + 2)
        self.is_queued.resize(group + 2)
        self.is_marked.resize(group + 2)
        self.shared.resize(group + 2)
        for node in self.rows:
            self.join(group + 1, node)
            self.enqueue(node)
        for node in self.columns:
            self.join(group, node)
            self.enqueue(node)
        self.enqueue(group)
        self.enqueue(group + 1)
        return 0

    cdef int separate(self, Nodes& nodes, Nodes& others) except -1 nogil:
        """Takes the others off the nodes' lists."""
        cdef int32_t node, other
        cdef size_t kept
        for other in others:
            self.is_marked[other] = True
        for node in nodes:
            kept = 0
            self.steps += self.adjacent[node].size()
            for other in self.adjacent[node]:
                self.adjacent[node][kept] = other
                kept += not self.is_marked[other]
            self.adjacent[node].resize(kept)
        for other in others:
            self.is_marked[other] = False
        return 0

    cdef int dissolve(self, int64_t saving) except -1 nogil:
        """Undoes each group that now saves no more edges than this."""
        cdef int32_t group, member, other
        cdef int64_t members, uses
        cdef Nodes gone
        for group in range(self.given, self.adjacent.size(), 2):
            members, uses = self.adjacent[group + 1].size(), self.adjacent[group].size()
            if members == 0 or members * uses - members - uses > saving:
                continue
            self.rows.clear()
            self.columns.clear()
            self.rows.swap(self.adjacent[group + 1])
            self.columns.swap(self.adjacent[group])
            gone.assign(1, group)
            gone.push_back(group + 1)
            self.separate(self.rows, gone)
            self.separate(self.columns, gone)
            for member in self.rows:
                for other in self.columns:
                    self.join(member, other)
                    self.enqueue(other)
                self.enqueue(member)
        return 0
