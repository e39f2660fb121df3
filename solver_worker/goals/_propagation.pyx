"""The clauses, the trail, and unit propagation.

A literal is 2v for the variable v, counted from 1, and 2v + 1 for its negation. Binary clauses are
kept as mutexes, in one table that needs no watches. Longer ones watch two literals.
"""

cimport cython
from libc.stdint cimport INT32_MAX, UINT16_MAX, uint32_t

from solver_worker.goals._lists cimport enlist


@cython.final
cdef class Propagation:
    def __init__(self):
        self.mutexes = Lists(is_symmetric=True)
        self.arena.resize(FIRST_CLAUSE)
        self.arena[BROKEN_MUTEX], self.attached_up_to = 2, FIRST_CLAUSE
        self.grow(0)

    cdef int grow(self, int32_t variable) except -1:
        if variable >= INT32_MAX // 2:
            raise MemoryError
        if <size_t>variable >= self.assignments.size():
            self.assignments.resize(variable + 1)
            self.was_negative.resize(variable + 1, True)
            self.trail.resize(variable + 1)
            self.values.resize(2 * variable + 2)
            self.last_model.resize(2 * variable + 2)
            self.is_in_clause.resize(2 * variable + 2)
        return 0

    cdef int load(self, const int32_t[::1] tokens) except -1:
        """Whole clauses, each with a 0 after it."""
        cdef vector[int32_t] clause
        cdef int32_t last = 0
        cdef Py_ssize_t i
        for i in range(tokens.shape[0]):
            last = max(last, tokens[i], -tokens[i])
        self.grow(last)
        for i in range(tokens.shape[0]):
            if tokens[i]:
                clause.push_back(as_index(tokens[i]))
            else:
                self.add(clause)
                clause.clear()
        return 0

    cdef int add(self, vector[int32_t]& clause) except -1:
        """It takes effect at the next `settle`."""
        cdef size_t size = 0
        cdef int32_t literal
        cdef bint is_tautology = False
        for literal in clause:
            is_tautology |= self.is_in_clause[literal ^ 1]
            if not self.is_in_clause[literal]:
                self.is_in_clause[literal], clause[size] = True, literal
                size += 1
        clause.resize(size)
        for literal in clause:
            self.is_in_clause[literal] = False
        if is_tautology:
            pass
        elif size > 2:
            self.store(clause, 0)
        elif size == 2:
            enlist(self.mutexes, clause[0] ^ 1, clause[1] ^ 1)
        elif size == 1:
            self.units.push_back(clause[0])
        else:
            self.is_refuted = True
        return 0

    cdef int settle(self) except -1:
        """Takes in what was added, at level 0."""
        cdef int32_t literal, clause = self.attached_up_to
        if not self.mutexes.pending.empty():
            self.excluded_up_to = 0  # Their literals may be true already.
        self.mutexes.seal(self.values.size())
        self.watches.resize(self.values.size())
        for literal in self.units:
            if not self.values[literal]:
                assign(self, literal, NO_CLAUSE)
            self.is_refuted |= self.values[literal] < 0
        if clause == FIRST_CLAUSE:
            self.reserve_watches()
        while <size_t>clause < self.arena.size():
            self.attach(clause)
            clause = next_clause(self, clause)
        self.is_refuted = self.is_refuted or self.propagate() != NO_CLAUSE
        return 0

    cdef int reserve_watches(self) except -1:
        """Lists that grow by doubling would take half as much again."""
        cdef vector[uint32_t] counts = vector[uint32_t](self.values.size())
        cdef int32_t literal, clause = given_clause(self, NO_CLAUSE)
        while clause:
            for literal in literals(self, clause).begin()[:2]:
                counts[literal] += 1
            clause = given_clause(self, clause)
        for literal in range(<int32_t>counts.size()):
            self.watches[literal].reserve(counts[literal])
        return 0

    cdef int32_t store(self, vector[int32_t]& clause, uint8_t glue) except -1:
        cdef size_t place = self.arena.size()
        if place + HEADER_WORDS + clause.size() > INT32_MAX:
            raise MemoryError
        self.arena.resize(place + HEADER_WORDS)
        self.arena.insert(self.arena.end(), clause.begin(), clause.end())
        header(self, place)[0] = Header(clause.size(), 2, glue, 1)
        return place

    cdef int attach(self, int32_t clause) except -1:
        """At level 0. A clause that is true for good needs no watch."""
        cdef int32_t* members = literals(self, clause).begin()
        cdef int32_t i, open = 0
        self.attached_up_to = next_clause(self, clause)
        for i in range(header(self, clause).size):
            if self.values[members[i]] > 0:
                return 0
            if not self.values[members[i]]:
                members[open], members[i] = members[i], members[open]
                open += 1
        if open > 1:
            self.watch(clause)
        elif open:
            assign(self, members[0], NO_CLAUSE)
        else:
            self.is_refuted = True
        return 0

    cdef int watch(self, int32_t clause) except -1:
        """By its first two literals."""
        cdef int32_t* members = literals(self, clause).begin()
        self.watches[members[0]].push_back(Watch(clause, members[1]))
        self.watches[members[1]].push_back(Watch(clause, members[0]))
        self.attached_up_to = next_clause(self, clause)
        return 0

    cdef int decide(self, int32_t literal) except -1:
        """An assumption that is true already gets an empty level."""
        self.level_starts.push_back(self.assigned)
        self.level += 1
        if not self.values[literal]:
            assign(self, literal, NO_CLAUSE)
        return 0

    cdef void backtrack(self, int32_t level) noexcept:
        cdef int8_t* values = self.values.data()
        cdef uint8_t* was_negative = self.was_negative.data()
        cdef int32_t* trail = self.trail.data()
        cdef int32_t literal
        if level < self.level:
            for literal in Span(trail + self.level_starts[level], trail + self.assigned):
                (<uint16_t*>values)[literal >> 1] = 0  # Those of both its literals.
                was_negative[literal >> 1] = literal & 1
            self.assigned = self.excluded_up_to = self.watched_up_to = self.level_starts[level]
            self.level = level
            self.level_starts.erase(self.level_starts.begin() + level, self.level_starts.end())

    cdef int32_t propagate(self) except -1:
        """Returns a clause whose literals are all false, or NO_CLAUSE. The mutexes go first."""
        cdef int32_t conflict = self.exclude(), false
        while not conflict and self.watched_up_to < self.assigned:
            false = self.trail[self.watched_up_to] ^ 1
            self.watched_up_to += 1
            if not self.watches[false].empty():
                conflict = self.visit_watches(false) or self.exclude()
        return conflict

    cdef int32_t exclude(self) noexcept:
        # In local variables, since a write of one byte makes a compiler read all else again.
        cdef int8_t* values = self.values.data()
        cdef int32_t* trail = self.trail.data()
        cdef int32_t* others = self.mutexes.entries.data()
        cdef uint32_t* starts = self.mutexes.starts.data()
        cdef Assignment* assignments = self.assignments.data()
        cdef int32_t true, other, at = self.excluded_up_to, end = self.assigned, level = self.level
        cdef int64_t visited = 0
        while at < end:
            true, at = trail[at], at + 1
            visited += 8 + starts[true + 1] - starts[true]
            for other in Span(others + starts[true], others + starts[true + 1]):
                if values[other] < 0:
                    continue
                if values[other] > 0:
                    self.arena[BROKEN_MUTEX + HEADER_WORDS] = true ^ 1
                    self.arena[BROKEN_MUTEX + HEADER_WORDS + 1] = other ^ 1
                    self.assigned, self.ticks = end, self.ticks + visited // 8
                    return BROKEN_MUTEX
                values[other], values[other ^ 1] = -1, 1
                assignments[other >> 1] = Assignment(level, end, -true)
                trail[end], end = other ^ 1, end + 1
        self.assigned = self.excluded_up_to = end
        self.ticks += visited // 8
        return NO_CLAUSE

    cdef int32_t visit_watches(self, int32_t false) except -1:
        cdef int8_t* values = self.values.data()
        cdef vector[Watch]* watches = &self.watches[false]
        cdef Watch* kept = watches.data()
        cdef Watch* unread = kept
        cdef Watch* end = kept + watches.size()
        cdef Watch* watch
        cdef Header* head
        cdef int32_t* members
        cdef int32_t clause, other, place, conflict = NO_CLAUSE
        self.ticks += 1 + watches.size() // 4
        while unread < end:
            kept[0] = unread[0]
            watch, kept, unread = kept, kept + 1, unread + 1
            if conflict or values[watch.blocker] > 0:
                continue
            clause = watch.clause
            head, members = header(self, clause), literals(self, clause).begin()
            other = watch.blocker = members[0] ^ members[1] ^ false
            self.ticks += 2
            if values[other] > 0:
                continue
            place = not_false(head, members, values)
            if place and values[members[place]] > 0:
                watch.blocker = members[place]
            elif place:
                members[0], members[1], members[place] = other, members[place], false
                self.watches[members[1]].push_back(Watch(clause, other))
                kept -= 1
            elif values[other] < 0:
                conflict = clause
            else:
                assign(self, other, clause)
        watches.resize(kept - watches.data())
        return conflict


cdef inline int32_t not_false(Header* head, int32_t* members, int8_t* values) noexcept:
    """The place of such a literal that is not watched, or 0. It searches in a circle (Gent)."""
    cdef int32_t place, shift = 8 if head.size > UINT16_MAX else 0
    cdef int32_t resume = head.resume << shift
    for place in range(resume, head.size):
        if values[members[place]] >= 0:
            break
    else:
        for place in range(2, resume):
            if values[members[place]] >= 0:
                break
        else:
            return 0
    head.resume = min(max(place >> shift, 2), <int32_t>UINT16_MAX)
    return place
