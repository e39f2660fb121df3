"""Decisions that work back from a plan's goals (Rintanen, Planning as satisfiability: heuristics).

Each goal is followed back in time, with nothing assigned, to a true action or to where its fact is
false. An action there is a candidate, and its preconditions are the next goals. Once all goals have
their actions, every fact keeps its value and no other action happens.
"""

cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t, uint64_t
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from amobus.formula._arrays cimport below, mixed
from solver_worker.goals._activity cimport Activity, Rule
from solver_worker.goals._frames cimport Plan
from solver_worker.goals._lists cimport row

cdef enum:
    MOST_CANDIDATES = 40

cdef enum Preference:  # Among the actions that could make a fact true.
    ACTIVE
    EASY
    EASY_AND_ACTIVE
    LAST_TRIED
    PREFERENCES

cdef struct Best:
    int32_t literal, ties
    double score


@cython.final
cdef class Regression(Rule):
    cdef Plan plan
    cdef uint64_t random
    cdef Preference preference
    cdef bint takes_earliest, keeps_to_one_goal, is_supported
    cdef priority_queue[pair[int64_t, int32_t]] wanted
    cdef vector[int32_t] visited_in, judged_in  # By literal, the last round.
    cdef vector[int32_t] difficulties, witness
    cdef int32_t round, facts_passed, actions_passed

    def __init__(self, Plan plan, Activity activity, uint64_t seed):
        self.plan, self.state, self.activity, self.random = plan, plan.state, activity, mixed(seed)
        self.visited_in.resize(plan.before.size())
        self.judged_in = self.difficulties = self.witness = self.visited_in
        self.preference, self.keeps_to_one_goal = EASY, True

    cdef int restart(self) except -1:
        """No one style is the best on all domains, so after the first each is drawn by lot."""
        if self.round:
            self.preference = <Preference>below(&self.random, PREFERENCES)
            self.takes_earliest = below(&self.random, 2)
            self.keeps_to_one_goal = below(&self.random, 2)
        return 0

    cdef void undo(self) noexcept:
        self.is_supported = self.facts_passed = self.actions_passed = 0

    cdef int32_t decide(self) except -1:
        cdef int32_t action = 0 if self.is_supported else self.next_action()
        self.is_supported = not action
        return action or self.inertia()

    cdef int32_t next_action(self) except -1:
        cdef Plan plan = self.plan
        cdef Best best = Best(0, 0, 0)
        cdef int32_t literal, action, found = 0, first_time = 0
        self.round += 1
        self.wanted = priority_queue[pair[int64_t, int32_t]]()
        for literal in plan.goals:
            self.want(literal)
        while not self.wanted.empty() and found < MOST_CANDIDATES:
            action = self.action_behind(self.wanted.top().second)
            self.wanted.pop()
            if not action or self.visited_in[action] == self.round:
                continue
            self.visited_in[action] = self.round
            if self.keeps_to_one_goal and found and plan.times[action >> 1] >= first_time:
                break
            if not self.state.values[action]:
                first_time = first_time if found else plan.times[action >> 1]
                found += 1
                if self.takes_earliest:
                    self.offer(&best, action, -plan.times[action >> 1])
                else:
                    self.offer(&best, action, self.activity.scores[action >> 1])
            for literal in row(plan.preconditions, action):
                self.want(literal)
        return best.literal

    cdef int want(self, int32_t literal) except -1:
        """The one that has to hold earliest comes first, and of those the latest to be wanted."""
        cdef int64_t time = self.plan.times[literal >> 1]
        cdef int32_t earlier = literal
        while earlier and self.state.values[earlier] > 0:
            earlier, time = self.plan.before[earlier], time - 1
            self.state.ticks += 1
        self.wanted.push(pair[int64_t, int32_t](self.wanted.size() - (time << 32), literal))
        return 0

    cdef int32_t action_behind(self, int32_t literal) noexcept:
        """A true or an open one, or 0 if the fact needs none."""
        cdef int8_t* values = self.state.values.data()
        cdef int32_t action, earlier = self.plan.before[literal]
        while earlier and self.visited_in[literal] != self.round:
            self.visited_in[literal] = self.round
            if values[literal] > 0 and values[earlier] <= 0:
                action = self.true_achiever(literal)
                if action:
                    return action
            if values[earlier] < 0:
                return self.open_achiever(literal)
            literal, earlier = earlier, self.plan.before[earlier]
        return 0

    cdef int32_t true_achiever(self, int32_t literal) noexcept:
        cdef int32_t action
        if self.state.values[self.witness[literal]] > 0:
            return self.witness[literal]
        self.state.ticks += row(self.plan.achievers, literal).size() // 8
        for action in row(self.plan.achievers, literal):
            if self.state.values[action] > 0:
                self.witness[literal] = action
                return action
        return 0

    cdef int32_t open_achiever(self, int32_t literal) noexcept:
        cdef Best best = Best(0, 0, 0)
        cdef int32_t action, needed
        cdef double score
        for action in row(self.plan.achievers, literal):
            if self.state.values[action]:
                continue
            self.state.ticks += 1
            score = min(1, self.activity.scores[action >> 1] / self.activity.increment)
            if self.preference == LAST_TRIED:
                score += 2 * (self.state.was_negative[action >> 1] == action & 1)
            elif self.preference != ACTIVE:
                score *= 2 * (self.preference == EASY_AND_ACTIVE)
                for needed in row(self.plan.preconditions, action):
                    score -= self.difficulty(needed)
            self.offer(&best, action, score)
        return best.literal

    cdef int32_t difficulty(self, int32_t literal) noexcept:
        """The time at which it can first be made true, or 0 if it is looked after already."""
        cdef int32_t copy = literal, earlier = self.plan.before[literal]
        if self.judged_in[literal] != self.round:
            while earlier and self.state.values[earlier] >= 0:
                copy, earlier = earlier, self.plan.before[earlier]
            self.judged_in[literal], self.difficulties[literal] = self.round, 0
            if earlier and not (self.state.values[copy] > 0 and self.true_achiever(copy)):
                self.difficulties[literal] = self.plan.times[copy >> 1]
        return self.difficulties[literal]

    cdef int32_t inertia(self) noexcept:
        cdef int32_t literal
        while <size_t>self.facts_passed < self.plan.facts.size():
            literal = 2 * self.plan.facts[self.facts_passed]
            self.facts_passed += 1
            if not self.state.values[literal]:
                literal ^= not self.plan.before[literal]
                return literal ^ (self.state.values[self.plan.before[literal]] <= 0)
        while <size_t>self.actions_passed < self.plan.is_action.size():
            literal = self.actions_passed
            self.actions_passed += 1
            if self.plan.is_action[literal] and not self.state.values[literal]:
                return literal ^ 1
        return 0

    cdef inline void offer(self, Best* best, int32_t literal, double score) noexcept:
        """Ties are broken at random."""
        if not best.literal or score > best.score:
            best[0] = Best(literal, 1, score)
        elif score == best.score:
            best.ties += 1
            best.literal = best.literal if below(&self.random, best.ties) else literal
