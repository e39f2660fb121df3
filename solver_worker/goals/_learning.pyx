"""Learnt clauses: how a conflict gives one, and when it is forgotten. Each is a step of DRAT.

The clause of the first unique implication point (UIP) is minimised, as by Sörensson and Biere.
Then one literal replaces all those of a level where it can, as by Fleury and Biere. That matters
here, since one true action makes hundreds false.
"""

cimport cython
from libc.stdint cimport UINT8_MAX
from libc.stdio cimport fprintf, fputs
from libc.string cimport memmove
from libcpp.algorithm cimport pop_heap, push_heap, reverse, sort

from solver_worker.goals._propagation cimport (
    HEADER_WORDS, NO_CLAUSE, Assignment, Header, Watch,
    as_signed, assign, header, literals, next_clause, reason,
)

cdef enum:  # Marks on a variable.
    IMPLIED = 1  # By the clause that is being learnt.
    NOT_IMPLIED = 2
    IN_BLOCK = 4

cdef enum:
    DEEPEST = 200
    FORGOTTEN = 0  # In a header, where a search never resumes.
    LASTING_GLUE = 2  # Such a clause is never forgotten.
    GOOD_GLUE = 6  # Such a one outlasts a reduction more.


@cython.final
cdef class Learning:
    def __init__(self, Propagation state):
        self.state = state

    cdef int grow(self) except -1:
        self.marks.resize(self.state.assignments.size())
        return 0

    cdef int analyse(self, int32_t conflict) except -1:
        """Above level 0. It leaves the trail as it is."""
        cdef Propagation state = self.state
        cdef int32_t position, level, start, end, kept = 0
        self.level_stamps.resize(max(self.level_stamps.size(), <size_t>state.level + 1))
        self.clause.assign(1, self.first_uip(conflict) ^ 1)
        self.involved = self.marked
        self.stamp += 1
        for position in self.positions:
            self.level_stamps[level_at(state, position)] = self.stamp
        for position in self.positions:
            if not self.is_implied(state.trail[position], 0):
                self.positions[kept], kept = position, kept + 1
        self.positions.resize(kept)
        sort(self.positions.begin(), self.positions.end())
        self.glue, end = 0, kept
        while end:
            start, level = end - 1, level_at(state, self.positions[end - 1])
            while start and level_at(state, self.positions[start - 1]) == level:
                start -= 1
            position = self.dominator(Span(&self.positions[start], self.positions.data() + end))
            if position < 0:
                for position in Span(&self.positions[start], self.positions.data() + end):
                    self.clause.push_back(state.trail[position] ^ 1)
            else:
                self.clause.push_back(state.trail[position] ^ 1)
                if not self.marks[state.trail[position] >> 1] & IMPLIED:
                    self.involved.push_back(state.trail[position] >> 1)
            self.glue, end = self.glue + 1, start
        self.jump_level = state.assignments[self.clause[1] >> 1].level if kept else 0
        self.unmark()
        return 0

    cdef int32_t first_uip(self, int32_t conflict) except -1:
        """It leaves the trail's positions of the clause's other literals in `positions`."""
        cdef Propagation state = self.state
        cdef Span causes = literals(state, conflict)
        cdef int32_t literal, unresolved = 0, at = state.assigned
        cdef Assignment* assignment
        self.positions.clear()
        self.note_use(conflict)
        while True:
            for literal in causes:
                assignment = &state.assignments[literal >> 1]
                if assignment.level and not self.marks[literal >> 1]:
                    self.mark(literal >> 1, IMPLIED)
                    if assignment.level == state.level:
                        unresolved += 1
                    else:
                        self.positions.push_back(assignment.position)
            at, unresolved = at - 1, unresolved - 1
            while not self.marks[state.trail[at] >> 1]:
                at -= 1
            if not unresolved:
                return state.trail[at]
            causes = reason(state, state.trail[at])
            self.note_use(state.assignments[state.trail[at] >> 1].reason)

    cdef void note_use(self, int32_t clause) noexcept:
        cdef int32_t literal, level, glue = -1
        if clause <= 0 or header(self.state, clause).glue <= LASTING_GLUE:
            return
        cdef Header* head = header(self.state, clause)
        self.stamp += 1
        for literal in literals(self.state, clause):
            level = self.state.assignments[literal >> 1].level
            glue += self.level_stamps[level] != self.stamp
            self.level_stamps[level] = self.stamp
        head.glue = max(1, min(glue, <int32_t>head.glue))
        head.life = 2 if head.glue <= GOOD_GLUE else 1

    cdef bint is_implied(self, int32_t literal, int depth) except -1:
        """By the clause's literals. At depth 0 it is one of them, and does not count itself."""
        cdef int32_t cause, variable = literal >> 1
        cdef Assignment assignment = self.state.assignments[variable]
        cdef bint is_implied = True
        if not assignment.level or (depth and self.marks[variable] & IMPLIED):
            return True
        if self.marks[variable] & NOT_IMPLIED or assignment.reason == NO_CLAUSE or depth > DEEPEST:
            return False
        if self.level_stamps[assignment.level] != self.stamp:
            return False
        for cause in reason(self.state, literal):
            if cause >> 1 != variable and not self.is_implied(cause, depth + 1):
                is_implied = False
                break
        if depth:
            self.mark(variable, IMPLIED if is_implied else NOT_IMPLIED)
        return is_implied

    cdef int32_t dominator(self, Span positions) except -2:
        """The position of one literal that implies these of one level, given the rest. Or -1."""
        cdef Propagation state = self.state
        cdef int32_t position, literal, level = level_at(state, positions.begin()[0])
        self.block.assign(positions.begin(), positions.end())
        reverse(self.block.begin(), self.block.end())  # Descending, it is a heap.
        for position in positions:
            self.mark(state.trail[position] >> 1, IN_BLOCK)
        while self.block.size() > 1:
            pop_heap(self.block.begin(), self.block.end())
            position = self.block.back()
            self.block.pop_back()
            for literal in reason(state, state.trail[position]):
                if state.assignments[literal >> 1].level < level:
                    if not self.is_implied(literal, 1):
                        return -1
                elif not self.marks[literal >> 1] & IN_BLOCK:
                    self.mark(literal >> 1, IN_BLOCK)
                    self.block.push_back(state.assignments[literal >> 1].position)
                    push_heap(self.block.begin(), self.block.end())
        return self.block[0]

    cdef int assert_clause(self) except -1:
        """Adds it, once the trail is back at the jump level."""
        cdef int32_t place = NO_CLAUSE
        self.log("", Span(self.clause.data(), self.clause.data() + self.clause.size()))
        if self.clause.size() > 1:
            place = self.state.store(self.clause, min(self.glue, UINT8_MAX))
            self.state.watch(place)
            self.first_learnt = self.first_learnt or place
        assign(self.state, self.clause[0], place)
        return 0

    cdef list core(self, int32_t refused):
        """A false assumption, and those that make it so. All decisions so far are assumptions."""
        cdef Propagation state = self.state
        cdef int32_t position, literal, cause
        found = [as_signed(refused)]
        self.mark(refused >> 1, IMPLIED)
        for position in reversed(range(state.assigned)):
            literal = state.trail[position]
            if not level_at(state, position):
                break
            if self.marks[literal >> 1]:
                if state.assignments[literal >> 1].reason == NO_CLAUSE:
                    found.append(as_signed(literal))
                for cause in reason(state, literal):
                    self.mark(cause >> 1, IMPLIED)
        self.unmark()
        return found

    cdef int reduce(self) except -1:
        """At level 0, it forgets the worse three quarters of the clauses that have lain idle."""
        cdef Propagation state = self.state
        cdef vector[int64_t] idle  # Glue, size and place in one number.
        cdef int32_t literal, words, clause = self.first_learnt, end = self.first_learnt
        cdef int64_t ranked
        cdef Header* head
        if not self.first_learnt:
            return 0
        while <size_t>clause < state.arena.size():
            head = header(state, clause)
            if head.glue > LASTING_GLUE and not head.life:
                ranked = head.glue << 16 | min(head.size, 0xFFFF)
                idle.push_back(ranked << 32 | clause)
            head.life -= head.life > 0
            clause = next_clause(state, clause)
        self.unwatch_all()
        sort(idle.begin(), idle.end())
        for ranked in idle.data()[idle.size() // 4 : idle.size()]:
            header(state, <int32_t>ranked).resume = FORGOTTEN
        clause = self.first_learnt
        while <size_t>clause < state.arena.size():
            words = HEADER_WORDS + header(state, clause).size
            if header(state, clause).resume != FORGOTTEN:
                memmove(&state.arena[end], &state.arena[clause], words * sizeof(int32_t))
                state.attach(end)
                end += words
            else:
                for literal in literals(state, clause):
                    if state.values[literal] > 0:  # A checker may need it as that one's reason.
                        break
                else:
                    self.log("d ", literals(state, clause))
            clause += words
        state.arena.resize(end)
        state.attached_up_to = end
        return 0

    cdef int forget_all(self, int32_t given_words) except -1:
        """At level 0, with no proof. It cuts the arena back to so many words."""
        self.unwatch_all()
        self.state.arena.resize(given_words)
        self.state.attached_up_to, self.first_learnt = given_words, NO_CLAUSE
        return 0

    cdef int unwatch_all(self) except -1:
        """From the first learnt clause on."""
        cdef Propagation state = self.state
        cdef int32_t literal, clause = self.first_learnt
        while clause and <size_t>clause < state.arena.size():
            for literal in literals(state, clause).begin()[: min(header(state, clause).size, 2)]:
                if not self.marks[literal >> 1]:
                    self.mark(literal >> 1, IMPLIED)
                    unwatch_from(state.watches[literal], self.first_learnt)
                    unwatch_from(state.watches[literal ^ 1], self.first_learnt)
            clause = next_clause(state, clause)
        self.unmark()
        return 0

    cdef int mark(self, int32_t variable, uint8_t how) except -1:
        if not self.marks[variable]:
            self.marked.push_back(variable)
        self.marks[variable] |= how
        return 0

    cdef void unmark(self) noexcept:
        cdef int32_t variable
        for variable in self.marked:
            self.marks[variable] = 0
        self.marked.clear()

    cdef void log(self, const char* prefix, Span clause) noexcept:
        cdef int32_t literal
        if self.proof:
            fputs(prefix, self.proof)
            for literal in clause:
                fprintf(self.proof, "%d ", as_signed(literal))
            fputs("0\n", self.proof)


cdef inline int32_t level_at(Propagation state, int32_t position) noexcept:
    return state.assignments[state.trail[position] >> 1].level


cdef int unwatch_from(vector[Watch]& watches, int32_t first) except -1:
    cdef size_t kept = 0
    cdef Watch watch
    for watch in watches:
        if watch.clause < first:
            watches[kept], kept = watch, kept + 1
    watches.resize(kept)
    return 0
