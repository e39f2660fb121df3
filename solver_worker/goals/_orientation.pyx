"""Which literal of each variable says that something happens, such as that an agent is here.

Encoders mostly make it the positive one. Otherwise the agents are followed from their starts, all
in step, so that the clauses which keep two of them apart are known for what they are. A step that
is in doubt waits until all that is sure has been followed.
"""

cimport cython
from libc.stdint cimport int64_t
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue

from solver_worker.goals._lists cimport Lists, Span, enlist, row
from solver_worker.goals._propagation cimport NO_CLAUSE, given_clause, literals, recovery_steps

cdef enum:
    LEAST_MUTEXES_PER_ODD_ONE = 10  # An odd one is between negative literals.
    MOST_WAYS_IN = 9  # To a cell of a grid. More imply the auxiliary variable of an AMO.

cdef enum Likelihood:
    RULED_OUT, POSSIBLE, LIKELY, CERTAIN


cdef vector[uint8_t] happening(Propagation state, vector[int32_t]& stated) except *:
    cdef vector[uint8_t] happens
    cdef int32_t literal, other
    cdef size_t odd = 0
    for literal in range(1, <int32_t>state.values.size(), 2):
        happens.push_back(MAY_BE_NODE)
        happens.push_back(False)
        for other in row(state.mutexes, literal):
            odd += other & 1
    if odd * LEAST_MUTEXES_PER_ODD_ONE > state.mutexes.entries.size():
        return Orientation(state, stated).happens
    return happens


@cython.final
cdef class Orientation:
    cdef Propagation state
    cdef Lists clauses_of
    cdef vector[uint8_t] happens
    cdef int64_t steps
    cdef vector[int32_t] queue
    cdef priority_queue[pair[int32_t, int32_t]] doubts  # The earliest first.
    cdef vector[int32_t] parents, agents, depths  # By variable. An agent is known by its start.
    cdef vector[int32_t] beside  # For a literal, the last node with which it shared a clause.
    cdef vector[uint8_t] recurs  # It shared several.

    def __init__(self, Propagation state, vector[int32_t] stated):
        cdef int32_t literal, clause = given_clause(state, NO_CLAUSE)
        cdef size_t at = 0
        self.state, self.clauses_of, self.steps = state, Lists(), recovery_steps(state, 50)
        while clause:
            for literal in literals(state, clause):
                enlist(self.clauses_of, literal, clause)
            clause = given_clause(state, clause)
        self.clauses_of.seal(state.values.size())
        self.happens.resize(state.values.size())
        self.parents.resize(state.assignments.size())
        self.agents = self.depths = self.parents
        self.beside.resize(state.values.size())
        self.recurs.resize(state.values.size())
        for literal in stated:
            if self.steps > 0 and self.is_start(literal):
                self.reach(literal, 0)
        self.beside.assign(state.values.size(), 0)
        while self.steps > 0 and (at < self.queue.size() or not self.doubts.empty()):
            if at < self.queue.size():
                self.follow(self.queue[at], LIKELY)
                at += 1
            else:
                literal = self.doubts.top().second
                self.doubts.pop()
                self.follow(literal, POSSIBLE)
        for literal in range(2, <int32_t>state.values.size(), 2):
            if not self.agents[literal >> 1]:
                self.happens[self.aside(literal)] = IS_NO_NODE

    cdef int reach(self, int32_t literal, int32_t source) except -1:
        if not self.agents[literal >> 1] and self.state.values[literal] >= 0:
            self.parents[literal >> 1], self.happens[literal] = source, MAY_BE_NODE
            self.agents[literal >> 1] = self.agents[source >> 1] or literal
            self.depths[literal >> 1] = self.depths[source >> 1] + 1
            if not (source and self.state.values[literal] > self.state.values[source]):  # A goal.
                self.queue.push_back(literal)
        return 0

    cdef bint is_start(self, int32_t literal) noexcept:
        """Of a stated literal: nothing leads to it, and a move leads on from it."""
        cdef int32_t other, move = self.move(literal)
        if not move or row(self.clauses_of, literal).size():
            return False
        for other in row(self.state.mutexes, literal ^ 1):
            if self.beside[other] != literal:
                return False
        # A counter's last gate looks much the same, but stands alone and leads to nothing larger.
        for other in literals(self.state, move):
            if other != literal ^ 1 and literals(self.state, self.move(other)).size() > 3:
                return True
        if row(self.clauses_of, literal ^ 1).size() > 1 or self.degree(literal ^ 1):
            return True
        return literals(self.state, move).size() > 3

    cdef int follow(self, int32_t node, Likelihood least) except -1:
        """By its move, which is an implication if it has only one option."""
        cdef int32_t literal, successor = 0, move = self.move(node)
        cdef Likelihood likelihood, highest = RULED_OUT
        for literal in row(self.state.mutexes, node):
            likelihood = self.as_successor(literal ^ 1, node, move != NO_CLAUSE)
            if likelihood > highest or (
                likelihood == highest == POSSIBLE
                and self.strangeness(literal ^ 1) < self.strangeness(successor)
            ):
                successor, highest = literal ^ 1, likelihood
        if highest >= least:
            self.reach(successor, node)
        elif least > POSSIBLE and self.is_doubtful(move, node):
            self.doubts.push(pair[int32_t, int32_t](-self.depths[node >> 1], node))
        else:
            for literal in literals(self.state, move):
                self.reach(literal, node)
        return 0

    cdef size_t strangeness(self, int32_t literal) noexcept:
        """The next node mostly implies something, and only a few known nodes imply it."""
        cdef int32_t other
        cdef size_t total = 0 if self.degree(literal) else MOST_WAYS_IN
        for other in row(self.state.mutexes, literal ^ 1):
            total += 1 if self.happens[other] else MOST_WAYS_IN + 1
        return total

    cdef bint is_doubtful(self, int32_t move, int32_t node) noexcept:
        """A short one may be a constraint on nodes that are yet to be reached."""
        cdef int32_t literal
        if literals(self.state, move).size() > 4:
            return False
        for literal in literals(self.state, move):
            if literal != node ^ 1 and not self.happens[literal]:
                if self.degree(literal) < self.degree(literal ^ 1):
                    return True
        return move == NO_CLAUSE

    cdef inline size_t degree(self, int32_t literal) noexcept:
        return row(self.state.mutexes, literal).size()

    cdef int32_t move(self, int32_t node) noexcept:
        """The longest clause that may be that. Of those, the one whose options recur beside it."""
        cdef int32_t clause, literal, score, best = NO_CLAUSE, highest = 0
        if self.steps <= 0:
            return NO_CLAUSE
        for clause in row(self.clauses_of, node ^ 1):
            self.steps -= literals(self.state, clause).size()
            for literal in literals(self.state, clause):
                self.recurs[literal], self.beside[literal] = self.beside[literal] == node, node
        for clause in row(self.clauses_of, node ^ 1):
            if self.may_be_move(clause, node):
                score = 0
                for literal in literals(self.state, clause):
                    score += 100 + self.recurs[literal]
                if score > highest:
                    best, highest = clause, score
        return best

    cdef bint may_be_move(self, int32_t clause, int32_t node) noexcept:
        """Not if it names another node as a condition, or if it holds for some other reason."""
        cdef int32_t literal
        for literal in literals(self.state, clause):
            if literal != node ^ 1 and self.happens[literal ^ 1]:
                return False
            if self.state.values[literal] > 0 and not self.state.values[node]:
                return False
        return True

    cdef Likelihood as_successor(self, int32_t literal, int32_t node, bint has_move) noexcept:
        """For one that the node implies."""
        cdef int32_t clause, other, options, leading_back
        cdef Span implying = row(self.state.mutexes, literal ^ 1)
        if self.state.values[literal] > 0 and self.beside[literal ^ 1] == node:
            return CERTAIN
        if self.agents[literal >> 1] or self.state.values[literal] < self.state.values[node]:
            if self.happens[literal] and literal != self.parents[node >> 1]:
                return CERTAIN
            return RULED_OUT
        if self.beside[literal ^ 1] == node:
            return CERTAIN
        if has_move or self.steps <= 0:
            return RULED_OUT
        self.steps -= implying.size() + self.degree(literal)
        if holds(row(self.state.mutexes, literal), node ^ 1):  # The two are equivalent.
            return CERTAIN
        for other in implying:
            if self.agents[other >> 1] not in (0, self.agents[node >> 1]):
                return RULED_OUT
        for clause in row(self.clauses_of, literal ^ 1):
            self.steps -= literals(self.state, clause).size() * (1 + implying.size())
            if self.steps <= 0 or not self.may_be_move(clause, literal):
                return RULED_OUT
            leading_back = 0
            for other in literals(self.state, clause):
                leading_back += holds(implying, other)
            if leading_back:  # All its options imply it, unless it is an option itself.
                options = literals(self.state, clause).size() - 1
                return LIKELY if leading_back == options else RULED_OUT
        if row(self.clauses_of, literal).size() or implying.size() > MOST_WAYS_IN:
            return RULED_OUT
        return POSSIBLE

    cdef int32_t aside(self, int32_t positive) noexcept:
        """For a variable that is no node: what a single agent implies, or what excludes more."""
        cdef int32_t literal, other, agent = 0, implied = 0
        cdef bint is_shared = False
        if self.state.values[positive]:
            return positive ^ (self.state.values[positive] > 0)
        for literal in range(positive, positive + 2):
            for other in row(self.state.mutexes, literal):
                if self.agents[other >> 1]:
                    is_shared |= agent not in (0, self.agents[other >> 1])
                    agent, implied = self.agents[other >> 1], literal ^ 1
        if implied and not is_shared:
            return implied
        return positive ^ (self.degree(positive) < self.degree(positive ^ 1))


cdef bint holds(Span span, int32_t wanted) noexcept:
    cdef int32_t literal
    for literal in span:
        if literal == wanted:
            return True
    return False
