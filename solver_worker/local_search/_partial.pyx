"""Local search over partial assignments: the chosen values never conflict, and some choices wait.

A waiting choice gains weight, and takes the value that evicts the least weight, unless that is more
than its own. Values also conflict through chains of binary clauses. Those are followed at each
move and never listed, since their pairs can be many times the formula.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from amobus.formula._arrays cimport below, mixed, to_array

import numpy

cdef int64_t NEVER = 1LL << 60  # The cost of a value that excludes itself.
cdef enum:
    LEAST_TENURE = 5
    MOST_TENURE = 14

cdef struct Literal:
    int64_t cost  # The weight of the choices whose values exclude it.
    uint32_t seen_at
    uint8_t is_chosen, leads_on  # The second: its negation excludes something in turn.


cdef class PartialWalker:
    cdef const int64_t[::1] first_excluded, first_value
    cdef const int32_t[::1] excluded, values
    cdef vector[Literal] literals
    cdef vector[int64_t] weight, tabu_until
    cdef vector[int32_t] choice_of, chosen, waiting, implied, evicted
    cdef uint32_t visit
    cdef int64_t now, work
    cdef uint64_t random

    def __init__(self, mutexes, choices, const int32_t[::1] fixed, uint64_t seed):
        """The choices share no variable, and hold no literal that is `fixed`."""
        self.first_excluded = numpy.append(mutexes.starts, len(mutexes.literals))
        self.first_value = numpy.append(choices.starts, len(choices.literals))
        self.excluded, self.values, self.random = mutexes.literals, choices.literals, mixed(seed)
        cdef int32_t literal, choice, count = len(choices)
        cdef int64_t i
        self.literals.resize(fixed.shape[0])
        self.choice_of.resize(fixed.shape[0])
        self.tabu_until.resize(fixed.shape[0])
        for literal in range(fixed.shape[0]):
            i = self.first_excluded[literal + 1] - self.first_excluded[literal]
            self.literals[literal ^ 1].leads_on = i > 0 and fixed[literal] == 0
        self.weight.assign(<size_t>count, 1)
        self.chosen.assign(<size_t>count, -1)
        for choice in range(count):
            self.waiting.push_back(choice)
            for i in range(self.first_value[choice], self.first_value[choice + 1]):
                self.choice_of[self.values[i]] = choice

    def walk(self, int64_t work):
        """Goes on from where it stands. Returns the fewest choices that were waiting."""
        cdef size_t place, fewest = self.waiting.size()
        cdef int32_t choice, value
        self.work = 0
        while not self.waiting.empty() and self.work < work:
            self.now += 1
            place = below(&self.random, self.waiting.size())
            choice = self.waiting[place]
            value = self.cheapest(choice)
            self.weight[choice] += 1
            if value >= 0 and self.literals[value].cost <= self.weight[choice]:
                self.waiting[place] = self.waiting.back()
                self.waiting.pop_back()
                self.choose(value)
                fewest = min(fewest, self.waiting.size())
        return fewest

    def chosen_values(self):
        return to_array(self.chosen)

    def evict_all(self):
        cdef int32_t value
        for value in self.chosen:
            if value >= 0:
                self.evict(value)

    cdef int32_t cheapest(self, int32_t choice) noexcept:
        cdef int32_t value, best = -1, ties = 0
        cdef int64_t i, cost, least = NEVER
        self.work += 8 + self.first_value[choice + 1] - self.first_value[choice]
        for i in range(self.first_value[choice], self.first_value[choice + 1]):
            value = self.values[i]
            cost = self.literals[value].cost
            if cost <= least and (cost == 0 or self.tabu_until[value] <= self.now):
                ties = ties + 1 if cost == least else 1
                if ties == 1 or below(&self.random, ties) == 0:
                    best, least = value, cost
        return best

    cdef void choose(self, int32_t value) except *:
        cdef int32_t other, choice = self.choice_of[value]
        self.chosen[choice], self.literals[value].is_chosen = value, True
        self.evicted.clear()
        self.charge(value, self.weight[choice])
        if self.literals[value].seen_at == self.visit:
            self.literals[value].cost += NEVER
        for other in self.evicted:
            self.evict(other)

    cdef void evict(self, int32_t value) except *:
        cdef int32_t choice = self.choice_of[value]
        cdef uint32_t tenure = LEAST_TENURE + below(&self.random, MOST_TENURE - LEAST_TENURE + 1)
        self.chosen[choice], self.literals[value].is_chosen = -1, False
        self.tabu_until[value] = self.now + tenure
        self.waiting.push_back(choice)
        self.charge(value, -self.weight[choice])

    cdef void charge(self, int32_t value, int64_t weight) except *:
        """Each literal that the value rules out, once. If it is a charge, the chosen are noted."""
        cdef Literal* literals = self.literals.data()
        cdef Literal* other
        cdef size_t done = 0
        cdef int64_t i, start, stop
        self.visit += 1
        cdef uint32_t visit = self.visit
        self.implied.assign(1, value)
        while done < self.implied.size():
            value = self.implied[done]
            done += 1
            start, stop = self.first_excluded[value], self.first_excluded[value + 1]
            self.work += 4 + stop - start
            for i in range(start, stop):
                other = literals + self.excluded[i]
                if other.seen_at != visit:
                    other.seen_at = visit
                    other.cost += weight
                    if other.leads_on:
                        self.implied.push_back(self.excluded[i] ^ 1)
                    if other.is_chosen and weight > 0:
                        self.evicted.push_back(self.excluded[i])
