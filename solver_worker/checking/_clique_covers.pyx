"""Follows a search for the heaviest independent set, and works out what that has shown.

At a node of the search, some vertices are chosen and some are still candidates. A set holds at most
one vertex of a clique. So if weighted cliques give each candidate its weight, no set there gains
more than their sum. The search may leave a node only once each candidate is covered so, or has
been chosen in a node below.
"""

from amobus.formula._bits cimport has_bit, lowest_bit, set_bit, clear_bit

from solver_worker.checking.original import WrongAnswer


cdef class CoverChecker:
    """The weights add up to less than 2^62."""

    def __init__(self, conflicts, weights):
        self.conflicts, self.weights, self.words = conflicts, weights, conflicts.shape[1]
        cdef size_t vertex, count = len(weights)
        self.candidates.resize(2 * self.words)
        self.uncovered.resize(2 * self.words)
        self.members.resize(self.words)
        self.held.resize(count)
        self.gained.resize(count + 2)
        self.covered.resize(count + 2)
        for vertex in range(count):
            set_bit(&self.candidates[self.words], vertex)
        self.open(0)

    @property
    def is_finished(self):
        """Then no independent set weighs more than `most`."""
        return self.depth == 0

    cdef int add_clique(self, const int32_t* vertices, size_t size, int64_t weight) except -1:
        """Before the node's first child, since all nodes share `held`."""
        cdef uint64_t* members = self.members.data()
        cdef const uint64_t* neighbours
        cdef uint64_t strangers = 0
        cdef size_t i, word, words = self.words
        cdef int32_t vertex
        if not (self.is_fresh and 0 <= weight < (1LL << 62) - self.covered[self.depth]):
            raise WrongAnswer("a clique comes too late, or has no proper weight")
        self.covered[self.depth] += weight
        for word in range(words):
            members[word] = 0
        for i in range(size):
            vertex = vertices[i]
            neighbours = &self.conflicts[vertex, 0]
            for word in range(words):  # No vertex is its own neighbour, so a repeat fails too.
                strangers |= members[word] & ~neighbours[word]
            set_bit(members, vertex)
            self.held[vertex] += weight
            if self.held[vertex] >= self.weights[vertex]:
                clear_bit(&self.uncovered[self.depth * words], vertex)
        if strangers:
            raise WrongAnswer("a count rests on a clique that the input does not imply")
        return 0

    cdef int enter(self, int32_t vertex) except -1:
        cdef size_t word, words = self.words, here = self.depth * self.words
        if not has_bit(&self.candidates[here], vertex):
            raise WrongAnswer("a search chose a vertex that was no candidate")
        clear_bit(&self.candidates[here], vertex)
        clear_bit(&self.uncovered[here], vertex)
        if self.candidates.size() < here + 2 * words:
            self.candidates.resize(here + 2 * words)
            self.uncovered.resize(here + 2 * words)
        for word in range(words):
            self.candidates[here + words + word] = (
                self.candidates[here + word] & ~self.conflicts[vertex, word]
            )
        self.open(self.gained[self.depth] + self.weights[vertex])
        return 0

    cdef int leave(self) except -1:
        cdef size_t word
        for word in range(self.words):
            if self.depth == 0 or self.uncovered[self.depth * self.words + word]:
                raise WrongAnswer("a search left out a part of its tree")
        self.most = max(self.most, self.gained[self.depth] + self.covered[self.depth])
        self.depth -= 1
        self.is_fresh = False
        return 0

    cdef void open(self, int64_t gain) noexcept:
        cdef size_t word
        cdef uint64_t bits
        self.depth += 1
        self.gained[self.depth], self.covered[self.depth], self.is_fresh = gain, 0, True
        for word in range(self.words):
            bits = self.candidates[self.depth * self.words + word]
            self.uncovered[self.depth * self.words + word] = bits
            while bits:
                self.held[64 * word + lowest_bit(bits)] = 0
                bits &= bits - 1
