"""Local search with clause weights, after SATLike (Lei and Cai, 2018) and NuWLS (Chu et al., 2023).

It flips a variable that lowers the weight of the false clauses. Where none does, the false hard
clauses gain weight, and so do the false soft ones while the cost is no better than the best. Now
and then all that have gained lose a step again, as in PAWS (Thornton et al., 2004).
"""

import numpy

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from amobus.formula._arrays cimport below, mixed, to_array

cdef enum:
    SAMPLES = 32

cdef struct Clause:
    int64_t weight
    int32_t true_count, true_xor  # The second names the true variable, if there is just one.
    int32_t place  # Among the false ones.


cdef class ClauseWeighting:
    cdef const int64_t[::1] starts, first_holding
    cdef const int32_t[::1] literals, holding
    cdef vector[int64_t] score, flipped_at, steps
    cdef vector[int32_t] improving, place, false_hard, false_soft, raised
    cdef vector[Clause] clauses
    cdef vector[double] costs
    cdef vector[uint8_t] is_true, best_values
    cdef int32_t hard_count
    cdef int64_t now, work, escapes, hard_step, most_steps, period, tenure
    cdef double cost
    cdef uint64_t random

    def __init__(self, clauses, size_t variables, costs, steps, uint64_t seed):
        """The last clauses are soft, each with a cost and a step for its weight.

        None is empty, or holds a variable twice.
        """
        self.starts = numpy.append(clauses.starts, len(clauses.literals))
        self.literals = clauses.literals
        self.costs, self.steps, self.random = costs, steps, mixed(seed)
        self.hard_count = len(clauses) - len(costs)
        self.clauses.resize(len(clauses))
        self.is_true.resize(variables)
        order = numpy.argsort(clauses.literals, kind="stable")
        self.holding = clauses.row_of_each_literal()[order].astype(numpy.int32)
        self.first_holding = clauses.literals[order].searchsorted(numpy.arange(2 * variables + 1))

    def restart(self, const uint8_t[::1] values, style):
        cdef size_t variable, count = self.is_true.size()
        cdef int32_t index
        cdef int64_t i
        cdef Clause* clause
        self.hard_step, self.most_steps, self.period, self.tenure = style
        self.cost, self.now = 0, self.now + self.tenure
        self.raised.clear()
        self.score.assign(count, 0)
        self.flipped_at.assign(count, 0)
        self.place.assign(count, -1)
        self.improving.clear()
        self.false_hard.clear()
        self.false_soft.clear()
        for variable in range(count):
            self.is_true[variable] = values[variable]
        for index in range(<int32_t>self.clauses.size()):
            clause = &self.clauses[index]
            clause.true_count = clause.true_xor = 0
            clause.weight = self.step(index)
            for i in range(self.starts[index], self.starts[index + 1]):
                if self.is_true[self.literals[i] >> 1] != self.literals[i] & 1:
                    clause.true_count += 1
                    clause.true_xor ^= self.literals[i] >> 1
            if clause.true_count == 0:
                self.falsify(index)
            elif clause.true_count == 1:
                self.add_score(clause.true_xor, -clause.weight)

    def walk(self, int64_t work, double best):
        """The cheapest model on the way, a byte for each variable, if it beats the best."""
        cdef bint has_found = False
        cdef int32_t variable
        self.work = 0
        while self.work < work:
            if self.false_hard.empty() and self.cost < best:
                best, has_found = self.cost, True
                self.best_values = self.is_true
                self.work += self.is_true.size() // 32
            if self.false_hard.empty() and self.false_soft.empty():
                break
            variable = self.best_sample()
            self.flip(self.escape(best) if variable < 0 else variable)
        return bytes(self.best_values) if has_found else None

    cdef int32_t best_sample(self) noexcept:
        cdef size_t i, count = self.improving.size()
        cdef int32_t other, best = -1
        cdef int64_t since = self.now - below(&self.random, self.tenure + 1)
        for i in range(min(count, <size_t>SAMPLES)):
            other = self.improving[i if count <= SAMPLES else below(&self.random, count)]
            if self.flipped_at[other] <= since and (best < 0 or self.is_better(other, best)):
                best = other
        return best

    cdef int32_t escape(self, double best_cost) except -1:
        """Raises the weights, and picks a variable of a false clause."""
        cdef int32_t index, other, best
        cdef int64_t i
        self.escapes += 1
        if self.escapes % self.period == 0:
            self.lower_weights()
        for index in self.false_hard:
            self.raise_weight(index)
        if self.cost >= best_cost:
            for index in self.false_soft:
                if self.clauses[index].weight < self.most_steps * self.step(index):
                    self.raise_weight(index)
            self.work += self.false_soft.size()
        if self.false_hard.empty():
            index = self.false_soft[below(&self.random, self.false_soft.size())]
        else:
            index = self.false_hard[below(&self.random, self.false_hard.size())]
        i = self.starts[index] + below(&self.random, self.starts[index + 1] - self.starts[index])
        best = self.literals[i] >> 1
        if below(&self.random, 100):
            for i in range(self.starts[index], self.starts[index + 1]):
                other = self.literals[i] >> 1
                best = other if self.is_better(other, best) else best
        return best

    cdef inline bint is_better(self, int32_t a, int32_t b) noexcept:
        if self.score[a] != self.score[b]:
            return self.score[a] > self.score[b]
        return self.flipped_at[a] < self.flipped_at[b]

    cdef int flip(self, int32_t variable) except -1:
        cdef int32_t index, true = 2 * variable + self.is_true[variable]
        cdef int64_t i
        cdef Clause* clause
        self.now += 1
        self.is_true[variable] ^= 1
        self.flipped_at[variable] = self.now
        self.work += 16 + self.first_holding[2 * variable + 2] - self.first_holding[2 * variable]
        for i in range(self.first_holding[true], self.first_holding[true + 1]):
            index = self.holding[i]
            clause = &self.clauses[index]
            if clause.true_count == 0:
                self.satisfy(index)
                self.add_score(variable, -clause.weight)
            elif clause.true_count == 1:
                self.add_score(clause.true_xor, clause.weight)
            clause.true_count += 1
            clause.true_xor ^= variable
        for i in range(self.first_holding[true ^ 1], self.first_holding[(true ^ 1) + 1]):
            index = self.holding[i]
            clause = &self.clauses[index]
            clause.true_count -= 1
            clause.true_xor ^= variable
            if clause.true_count == 0:
                self.add_score(variable, clause.weight)
                self.falsify(index)
            elif clause.true_count == 1:
                self.add_score(clause.true_xor, -clause.weight)
        return 0

    cdef inline vector[int32_t]* false_of_its_kind(self, int32_t index) noexcept:
        return &self.false_hard if index < self.hard_count else &self.false_soft

    cdef inline int falsify(self, int32_t index) except -1:
        cdef vector[int32_t]* false = self.false_of_its_kind(index)
        self.clauses[index].place = false.size()
        false.push_back(index)
        if index >= self.hard_count:
            self.cost += self.costs[index - self.hard_count]
        return self.add_scores(index, self.clauses[index].weight)

    cdef inline int satisfy(self, int32_t index) except -1:
        cdef vector[int32_t]* false = self.false_of_its_kind(index)
        false[0][self.clauses[index].place] = false.back()
        self.clauses[false.back()].place = self.clauses[index].place
        false.pop_back()
        if index >= self.hard_count:
            self.cost -= self.costs[index - self.hard_count]
        return self.add_scores(index, -self.clauses[index].weight)

    cdef inline int64_t step(self, int32_t index) noexcept:
        """Also its first weight."""
        return self.hard_step if index < self.hard_count else self.steps[index - self.hard_count]

    cdef inline int raise_weight(self, int32_t index) except -1:
        if self.clauses[index].weight == self.step(index):
            self.raised.push_back(index)
        self.clauses[index].weight += self.step(index)
        return self.add_scores(index, self.step(index))

    cdef int lower_weights(self) except -1:
        cdef size_t i, kept = 0
        cdef int32_t index
        cdef Clause* clause
        for i in range(self.raised.size()):
            index = self.raised[kept] = self.raised[i]
            clause = &self.clauses[index]
            clause.weight -= self.step(index)
            kept += clause.weight > self.step(index)
            if clause.true_count == 0:
                self.add_scores(index, -self.step(index))
            elif clause.true_count == 1:
                self.add_score(clause.true_xor, self.step(index))
        self.work += self.raised.size()
        self.raised.resize(kept)
        return 0

    cdef inline int add_scores(self, int32_t index, int64_t change) except -1:
        cdef int64_t i
        self.work += self.starts[index + 1] - self.starts[index]
        for i in range(self.starts[index], self.starts[index + 1]):
            self.add_score(self.literals[i] >> 1, change)
        return 0

    cdef inline int add_score(self, int32_t variable, int64_t change) except -1:
        self.score[variable] += change
        if self.score[variable] > 0 and self.place[variable] < 0:
            self.place[variable] = self.improving.size()
            self.improving.push_back(variable)
        elif self.score[variable] <= 0 and self.place[variable] >= 0:
            self.improving[self.place[variable]] = self.improving.back()
            self.place[self.improving.back()] = self.place[variable]
            self.improving.pop_back()
            self.place[variable] = -1
        return 0
