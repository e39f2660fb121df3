"""Recovers a plan's facts, actions and time from its frame axioms, whatever the numbers and signs.

A frame axiom says that a fact which holds either held a step earlier, or has an action behind it:
(not f', f, a1, ..., an). So a fact has both signs in such clauses, and an action only one.
"""

cimport cython
from libc.stdint cimport int64_t
from libcpp.algorithm cimport reverse

from solver_worker.goals._lists cimport enlist, row
from solver_worker.goals._propagation cimport NO_CLAUSE, given_clause, literals, recovery_steps

cdef enum:
    UNKNOWN = -1  # In place of a time.


@cython.final
cdef class Plan:
    """It has no goals if the formula is no plan."""

    def __init__(self, Propagation state, vector[int32_t] stated):
        """The `stated` literals are the units and the assumptions."""
        cdef int32_t literal, other
        self.state = state
        self.achievers, self.preconditions, self.frames_of = Lists(), Lists(), Lists()
        self.is_stated.resize(state.assignments.size())
        for literal in stated:
            self.is_stated[literal >> 1] = True
        self.find_frames()
        if self.frames.empty():
            return
        self.find_times()
        self.link()
        for literal in stated:
            if self.before[literal]:
                self.goals.push_back(literal)
            elif self.times[literal >> 1] == UNKNOWN:  # A selector, which may imply the goals.
                for other in row(state.mutexes, literal):
                    if self.before[other ^ 1]:
                        self.goals.push_back(other ^ 1)

    cdef int find_frames(self) except -1:
        """None, unless they are most of the longer clauses."""
        cdef Propagation state = self.state
        cdef vector[uint8_t] occurs = vector[uint8_t](state.values.size())
        cdef vector[int32_t] excluded_by = vector[int32_t](state.values.size())
        cdef int32_t literal, side, facts, clauses = 0, clause = given_clause(state, NO_CLAUSE)
        cdef int64_t steps = recovery_steps(state, 4)
        cdef bint[2] is_undone
        cdef Frame frame
        while clause:
            for literal in literals(state, clause):
                occurs[literal] = True
            clause, clauses = given_clause(state, clause), clauses + 1
        self.is_action = occurs
        for literal in range(<int32_t>occurs.size()):
            if occurs[literal ^ 1] or self.is_stated[literal >> 1]:
                self.is_action[literal] = False
        frame.clause = given_clause(state, NO_CLAUSE)
        while frame.clause and steps > 0:
            facts = 0
            for literal in literals(state, frame.clause):
                if not self.is_action[literal]:
                    frame.facts[facts & 1], facts = literal, facts + 1
            if facts == 2:
                # Every action has the later fact as an effect, and so excludes its literal here.
                for side in range(2):
                    for literal in row(state.mutexes, frame.facts[side]):
                        excluded_by[literal] = frame.facts[side]
                    steps -= row(state.mutexes, frame.facts[side]).size()
                    is_undone[side] = True
                    for literal in literals(state, frame.clause):
                        if self.is_action[literal] and excluded_by[literal] != frame.facts[side]:
                            is_undone[side] = False
                frame.vote = is_undone[1] - is_undone[0]
                if is_undone[0] or is_undone[1]:
                    self.frames.push_back(frame)
            frame.clause = given_clause(state, frame.clause)
        if 2 * self.frames.size() < <size_t>clauses:
            self.frames.clear()
        return 0

    cdef int find_times(self) except -1:
        """The frames chain the copies of a fact, and most chains show which way they run."""
        cdef Lists frames_of = self.frames_of
        cdef vector[int32_t] chain, places = vector[int32_t](self.is_stated.size(), UNKNOWN)
        cdef vector[vector[int32_t]] undecided
        cdef int32_t number, variable, other, votes
        cdef size_t at
        for number in range(<int32_t>self.frames.size()):
            enlist(frames_of, self.frames[number].facts[0] >> 1, number)
            enlist(frames_of, self.frames[number].facts[1] >> 1, number)
        frames_of.seal(places.size())
        self.times = places
        for variable in range(<int32_t>places.size()):
            if places[variable] != UNKNOWN or not is_end(self.frames, frames_of, variable):
                continue
            chain.assign(1, variable)
            places[variable], votes, at = 0, 0, 0
            while at < chain.size():
                for number in row(frames_of, chain[at]):
                    other = neighbour(self.frames[number], chain[at])
                    if places[other] == UNKNOWN:
                        places[other] = chain.size()
                        chain.push_back(other)
                    if places[other] > places[chain[at]]:
                        votes += self.frames[number].vote * (
                            1 if other == self.frames[number].facts[1] >> 1 else -1
                        )
                at += 1
            # The first state is stated in full, and the last only in part.
            votes = votes or self.is_stated[variable] - self.is_stated[chain.back()]
            if votes:
                self.place_chain(chain, votes < 0)
            else:
                undecided.push_back(chain)
        for chain in undecided:
            self.place_chain(chain, self.action_time(chain[0]) > self.action_time(chain.back()))
        return 0

    cdef int place_chain(self, vector[int32_t]& chain, bint is_backwards) except -1:
        cdef int32_t time, number, literal
        if is_backwards:
            reverse(chain.begin(), chain.end())
        for time in range(<int32_t>chain.size()):
            self.times[chain[time]] = time
            for number in row(self.frames_of, chain[time]):
                if time and neighbour(self.frames[number], chain[time]) == chain[time - 1]:
                    for literal in literals(self.state, self.frames[number].clause):
                        if self.is_action[literal]:
                            self.times[literal >> 1] = time - 1
        return 0

    cdef int32_t action_time(self, int32_t variable) noexcept:
        """That of the actions at this end of a chain, if another chain has shown it."""
        cdef int32_t number, literal, time = UNKNOWN
        for number in row(self.frames_of, variable):
            for literal in literals(self.state, self.frames[number].clause):
                if self.is_action[literal]:
                    time = max(time, self.times[literal >> 1])
        return time

    cdef int link(self) except -1:
        cdef Propagation state = self.state
        cdef Lists by_time = Lists()
        cdef int32_t literal, other, later, earlier, horizon = 0
        cdef bint is_earlier
        cdef Frame frame
        self.before.resize(state.values.size())
        for frame in self.frames:
            later, earlier = frame.facts[0], frame.facts[1]
            if self.times[later >> 1] < self.times[earlier >> 1]:
                later, earlier = earlier, later
            if self.before[later ^ 1] or self.times[later >> 1] == self.times[earlier >> 1]:
                continue
            if not self.before[later]:
                enlist(by_time, self.times[later >> 1], later >> 1)
            self.before[later ^ 1], horizon = earlier, max(horizon, self.times[later >> 1])
            for literal in literals(state, frame.clause):
                if self.is_action[literal]:
                    enlist(self.achievers, later ^ 1, literal)
        for literal in range(<int32_t>state.values.size()):
            if self.is_action[literal] and not state.values[literal] < 0:
                for other in row(state.mutexes, literal):
                    is_earlier = self.times[other >> 1] <= self.times[literal >> 1]
                    if is_earlier and self.before[other ^ 1]:
                        enlist(self.preconditions, literal, other ^ 1)
        self.achievers.seal(state.values.size())
        self.preconditions.seal(state.values.size())
        by_time.seal(horizon + 1)
        self.facts.swap(by_time.entries)
        return 0


cdef inline int32_t neighbour(Frame frame, int32_t variable) noexcept:
    return (frame.facts[0] ^ frame.facts[1]) >> 1 ^ variable


cdef bint is_end(vector[Frame]& frames, Lists frames_of, int32_t variable) noexcept:
    cdef int32_t number, only = 0
    for number in row(frames_of, variable):
        if only and only != neighbour(frames[number], variable):
            return False
        only = neighbour(frames[number], variable)
    return only != 0
