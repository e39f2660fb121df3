"""Branch and bound for the heaviest independent set, on bit sets.

At each node, greedy cliques cover as many candidates as the best set leaves room for, and only the
others are branched on. A clique takes the least weight that one of its vertices still lacks, so a
heavy vertex lies in several (Tavares, 2016; San Segundo's bit sets, 2011).
"""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.vector cimport vector

from amobus.formula._bits cimport clear_bit, lowest_bit, set_bit
from amobus.formula._arrays cimport to_array
from solver_worker.checking._clique_covers cimport CoverChecker

cdef int64_t WORK_PER_POLL = 1 << 18


cdef class Brancher:
    cdef const uint64_t[:, ::1] conflicts
    cdef const int64_t[::1] weights
    cdef CoverChecker checker
    cdef object exchange
    cdef size_t words
    cdef int64_t best, work
    cdef vector[vector[uint64_t]] candidates  # By depth.
    cdef vector[uint64_t] lacking, joinable
    cdef vector[int64_t] lack
    cdef vector[int32_t] chosen, clique, branches

    def __init__(self, conflicts, weights, CoverChecker checker not None, exchange):
        """`exchange` is given a heavier set or None, and returns the weight to beat."""
        self.conflicts, self.weights, self.words = conflicts, weights, conflicts.shape[1]
        self.checker, self.exchange = checker, exchange
        self.candidates.resize(len(weights) + 2)
        self.lacking.resize(self.words)
        self.joinable.resize(self.words)
        self.lack.resize(len(weights))
        self.clique.resize(len(weights))

    def run(self):
        cdef size_t vertex
        self.candidates[0].resize(self.words)
        for vertex in range(self.lack.size()):
            set_bit(self.candidates[0].data(), vertex)
        self.best = self.exchange(None)
        self.search(0, 0)

    cdef int search(self, size_t depth, int64_t gain) except -1:
        cdef size_t word, first = self.branches.size()
        cdef int32_t vertex
        cdef uint64_t* candidates = self.candidates[depth].data()
        if self.work > WORK_PER_POLL:
            self.work, self.best = 0, max(self.best, self.exchange(None))
        self.cover(candidates, self.best - gain)
        if self.branches.size() == first and gain > self.best:
            self.best = max(gain, self.exchange(to_array(self.chosen)))
        self.candidates[depth + 1].resize(self.words)
        while self.branches.size() > first:
            vertex = self.branches.back()
            self.branches.pop_back()
            clear_bit(candidates, vertex)
            for word in range(self.words):
                self.candidates[depth + 1][word] = candidates[word] & ~self.conflicts[vertex, word]
            self.chosen.push_back(vertex)
            self.checker.enter(vertex)
            self.search(depth + 1, gain + self.weights[vertex])
            self.chosen.pop_back()
        return self.checker.leave()

    cdef int cover(self, const uint64_t* candidates, int64_t room) except -1:
        """As many as there is room for. The others go to `branches`, with the last on top."""
        cdef uint64_t* lacking = self.lacking.data()
        cdef uint64_t bits
        cdef size_t word, size, i
        cdef int64_t weight
        cdef int32_t vertex
        for word in range(self.words):
            lacking[word] = bits = candidates[word]
            while bits:
                vertex, bits = 64 * word + lowest_bit(bits), bits & (bits - 1)
                self.lack[vertex] = self.weights[vertex]
        while room > 0 and (size := self.grow_clique()):
            weight = room
            for i in range(size):
                weight = min(weight, self.lack[self.clique[i]])
            self.checker.add_clique(self.clique.data(), size, weight)
            for i in range(size):
                vertex = self.clique[i]
                self.lack[vertex] -= weight
                if self.lack[vertex] == 0:
                    clear_bit(lacking, vertex)
            room -= weight
            self.work += size
        for word in range(self.words):
            bits = lacking[word]
            while bits:
                self.branches.push_back(64 * word + lowest_bit(bits))
                bits &= bits - 1
        self.work += self.words
        return 0

    cdef inline size_t grow_clique(self) noexcept:
        cdef uint64_t* joinable = self.joinable.data()
        cdef const uint64_t* neighbours
        cdef size_t word, later, size = 0, words = self.words
        cdef int32_t vertex
        for word in range(words):
            joinable[word] = self.lacking[word]
        for word in range(words):
            while joinable[word]:
                self.clique[size] = vertex = 64 * word + lowest_bit(joinable[word])
                neighbours = &self.conflicts[vertex, 0]
                for later in range(word, words):
                    joinable[later] &= neighbours[later]
                size += 1
        return size
