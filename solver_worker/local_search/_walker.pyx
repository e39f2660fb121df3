"""Moves one domain at a time to another value, until no constraint is violated."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from amobus.formula._arrays cimport below, mixed, to_array

cdef unsigned SIDESTEP_PERCENT = 15


cdef struct Mutex:
    int32_t other
    int32_t constraint


cdef class Walker:
    cdef vector[int32_t] domain_of, first_value, chosen
    cdef vector[uint8_t] is_chosen
    cdef vector[int32_t] literals, starts
    cdef vector[vector[Mutex]] mutexes  # By value. They are most constraints, and need no counts.
    cdef vector[vector[int32_t]] holding  # The other constraints, by literal.
    cdef vector[vector[int32_t]] counting  # Those that need several true literals.
    cdef vector[int32_t] needs, true_count, true_xor, weight
    cdef vector[int32_t] violated, place, heavy
    cdef vector[int64_t] gain  # The violated weight that flipping this value alone would remove.
    cdef vector[int64_t] tabu_until, seen_at
    cdef int64_t now, work, best_gain, raises
    cdef int32_t best, ties, conflicted
    cdef size_t fewest
    cdef uint64_t random

    def __init__(self, const int32_t[::1] domain_sizes, constraints, needs, uint64_t seed):
        """Each constraint needs so many of its literals to be true."""
        cdef const int32_t[::1] sizes = constraints.sizes, literals = constraints.literals
        cdef int32_t domain, constraint, value, i, start = 0
        self.random = mixed(seed)
        self.first_value.push_back(0)
        for domain in range(domain_sizes.shape[0]):
            self.domain_of.insert(self.domain_of.end(), <size_t>domain_sizes[domain], domain)
            self.first_value.push_back(self.domain_of.size())
        values = self.domain_of.size()
        self.mutexes.resize(values)
        self.holding.resize(2 * values)
        self.counting.resize(2 * values)
        self.needs = needs.tolist()
        self.is_chosen.resize(values)
        self.gain.resize(values)
        self.tabu_until.resize(values)
        self.seen_at.resize(domain_sizes.shape[0])
        self.true_count.resize(sizes.shape[0])
        self.true_xor.resize(sizes.shape[0])
        self.place.resize(sizes.shape[0])
        self.weight.assign(<size_t>sizes.shape[0], 1)
        self.violated.reserve(sizes.shape[0])
        self.heavy.reserve(sizes.shape[0])
        self.starts.push_back(0)
        for constraint in range(sizes.shape[0]):
            for i in range(start, start + sizes[constraint]):
                self.literals.push_back(literals[i])
            start += sizes[constraint]
            self.starts.push_back(start)
            self.attach(constraint)
        for domain in range(domain_sizes.shape[0]):
            value = self.first_value[domain] + below(&self.random, domain_sizes[domain])
            self.chosen.push_back(value)
            self.flip(value)

    def chosen_values(self):
        return to_array(self.chosen)

    def choose(self, const int32_t[::1] values):
        cdef Py_ssize_t domain
        for domain in range(values.shape[0]):
            if values[domain] != self.chosen[domain]:
                self.move(values[domain], 0)

    def walk(self, int64_t work, size_t sample, int tenure, double per_conflict, int memory):
        """Goes on from where it stands, with all weights at 1. Returns the fewest violated."""
        cdef int tabu
        cdef int64_t before
        self.work, self.fewest = 0, self.violated.size()
        while not self.heavy.empty():
            self.lighten()
        while not self.violated.empty() and self.work < work:
            self.now, before = self.now + 1, self.work
            self.find_move(sample)
            self.work += self.work == before  # Or a walk with no move would never end.
            if memory and self.best_gain <= 0:
                self.weigh_violated(memory)
                if self.best_gain < 0 or below(&self.random, 100) >= SIDESTEP_PERCENT:
                    continue
            if self.best >= 0:
                tabu = below(&self.random, tenure) + <int>(per_conflict * self.conflicted)
                self.move(self.best, tabu)
        return self.fewest

    cdef void move(self, int32_t value, int tenure) noexcept:
        cdef int32_t domain = self.domain_of[value]
        self.tabu_until[self.chosen[domain]] = self.now + 1 + tenure
        self.flip(self.chosen[domain])
        self.flip(value)
        self.chosen[domain] = value
        self.fewest = min(self.fewest, self.violated.size())

    cdef void attach(self, int32_t constraint) except *:
        """While no value is chosen."""
        cdef int32_t* row = self.literals.data() + self.starts[constraint]
        cdef int32_t size = self.starts[constraint + 1] - self.starts[constraint], i
        if self.needs[constraint] > 1:
            for i in range(size):
                self.counting[row[i]].push_back(constraint)
                self.true_count[constraint] += row[i] & 1
            if self.true_count[constraint] < self.needs[constraint]:
                self.add_violated(constraint)
            self.credit_count(constraint, 1)
            return
        if size == 2 and row[0] & row[1] & 1:
            self.mutexes[row[0] >> 1].push_back(Mutex(row[1] >> 1, constraint))
            self.mutexes[row[1] >> 1].push_back(Mutex(row[0] >> 1, constraint))
            return
        for i in range(size):
            self.holding[row[i]].push_back(constraint)
            if row[i] & 1:
                self.true_count[constraint] += 1
                self.true_xor[constraint] ^= row[i] >> 1
        if self.true_count[constraint] == 0:
            self.add_violated(constraint)
            self.credit_all(constraint, 1)
        elif self.true_count[constraint] == 1:
            self.gain[self.true_xor[constraint]] -= 1

    cdef void find_move(self, size_t sample) noexcept:
        """The best that mends one of a sample of the violated constraints."""
        cdef size_t count = self.violated.size(), k
        cdef int32_t constraint, i, value, domain
        self.best, self.best_gain, self.conflicted = -1, -(1LL << 60), 0
        for k in range(min(count, sample)):
            constraint = self.violated[k if count <= sample else below(&self.random, count)]
            for i in range(self.starts[constraint], self.starts[constraint + 1]):
                value = self.literals[i] >> 1
                domain = self.domain_of[value]
                if self.is_chosen[value] != self.literals[i] & 1:
                    continue
                if not self.is_chosen[value]:
                    self.consider(value, self.gain[self.chosen[domain]])
                elif self.seen_at[domain] != self.now:
                    self.seen_at[domain] = self.now
                    self.conflicted += 1
                    for value in range(self.first_value[domain], self.first_value[domain + 1]):
                        if not self.is_chosen[value]:
                            self.consider(value, self.gain[self.chosen[domain]])

    cdef inline void consider(self, int32_t value, int64_t gain) noexcept:
        cdef int64_t behind = self.violated.size() - self.fewest
        gain += self.gain[value]
        self.work += 1
        if gain < self.best_gain:
            return
        # A move that is tabu is still made if it would set a record.
        if self.tabu_until[value] > self.now and gain <= behind:
            return
        self.ties = self.ties + 1 if gain == self.best_gain else 1
        if self.ties == 1 or below(&self.random, self.ties) == 0:
            self.best, self.best_gain = value, gain

    cdef void weigh_violated(self, int memory) noexcept:
        cdef int32_t constraint
        for constraint in self.violated:
            if self.weight[constraint] == 1:
                self.heavy.push_back(constraint)
            self.weight[constraint] += 1
            if self.needs[constraint] == 1:  # Then all its literals are false.
                self.credit_all(constraint, 1)
            else:
                self.credit_count(constraint, 1)
        self.raises += 1
        if self.raises % memory == 0:
            self.lighten()

    cdef void lighten(self) noexcept:
        """Takes 1 from each weight above 1."""
        cdef int32_t constraint
        cdef size_t kept = 0
        for constraint in self.heavy:
            self.credit_count(constraint, -1)
            self.weight[constraint] -= 1
            if self.weight[constraint] > 1:
                self.heavy[kept] = constraint
                kept += 1
        self.heavy.resize(kept)

    cdef void flip(self, int32_t value) noexcept:
        cdef bint on = not self.is_chosen[value]
        cdef int64_t gain = self.gain[value], weight
        cdef int32_t constraint, side
        cdef Mutex mutex
        for side in range(2):
            for constraint in self.counting[2 * value + side]:
                self.credit_count(constraint, -self.weight[constraint])
        self.is_chosen[value] = on
        for side in range(2):
            for constraint in self.counting[2 * value + side]:
                self.recount(constraint, -1 if side == on else 1)
        for mutex in self.mutexes[value]:
            weight = self.weight[mutex.constraint] if on else -self.weight[mutex.constraint]
            if not self.is_chosen[mutex.other]:
                self.gain[mutex.other] -= weight
                continue
            self.gain[mutex.other] += weight
            if on:
                self.add_violated(mutex.constraint)
            else:
                self.drop_violated(mutex.constraint)
        for constraint in self.holding[2 * value + (not on)]:
            if self.true_count[constraint] == 0:
                self.drop_violated(constraint)
                self.credit_all(constraint, -self.weight[constraint])
            elif self.true_count[constraint] == 1:
                self.gain[self.true_xor[constraint]] += self.weight[constraint]
            self.true_count[constraint] += 1
            self.true_xor[constraint] ^= value
        for constraint in self.holding[2 * value + on]:
            self.true_count[constraint] -= 1
            self.true_xor[constraint] ^= value
            if self.true_count[constraint] == 0:
                self.add_violated(constraint)
                self.credit_all(constraint, self.weight[constraint])
            elif self.true_count[constraint] == 1:
                self.gain[self.true_xor[constraint]] -= self.weight[constraint]
        self.gain[value] = -gain
        self.work += 20 + self.mutexes[value].size()
        self.work += 2 * (self.holding[2 * value].size() + self.holding[2 * value + 1].size())

    cdef void recount(self, int32_t constraint, int32_t change) noexcept:
        """Within a flip, which then sets the gain of its own value."""
        cdef int32_t before = self.true_count[constraint], need = self.needs[constraint]
        self.true_count[constraint] += change
        self.credit_count(constraint, self.weight[constraint])
        if before < need <= before + change:
            self.drop_violated(constraint)
        elif before + change < need <= before:
            self.add_violated(constraint)

    cdef void credit_count(self, int32_t constraint, int64_t weight) noexcept:
        """For any constraint. Each true literal that it lacks costs its weight."""
        cdef int32_t i, lacking = self.needs[constraint]
        for i in range(self.starts[constraint], self.starts[constraint + 1]):
            lacking -= self.is_chosen[self.literals[i] >> 1] != self.literals[i] & 1
        for i in range(self.starts[constraint], self.starts[constraint + 1] if lacking >= 0 else 0):
            if self.is_chosen[self.literals[i] >> 1] != self.literals[i] & 1:
                self.gain[self.literals[i] >> 1] -= weight
            elif lacking:
                self.gain[self.literals[i] >> 1] += weight
        self.work += (1 + (lacking > 0)) * (self.starts[constraint + 1] - self.starts[constraint])

    cdef inline void credit_all(self, int32_t constraint, int64_t weight) noexcept:
        cdef int32_t i
        for i in range(self.starts[constraint], self.starts[constraint + 1]):
            self.gain[self.literals[i] >> 1] += weight
        self.work += self.starts[constraint + 1] - self.starts[constraint]

    cdef inline void add_violated(self, int32_t constraint) noexcept:
        self.place[constraint] = self.violated.size()
        self.violated.push_back(constraint)

    cdef inline void drop_violated(self, int32_t constraint) noexcept:
        cdef int32_t last = self.violated.back()
        self.violated[self.place[constraint]], self.place[last] = last, self.place[constraint]
        self.violated.pop_back()
