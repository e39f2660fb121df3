"""Checks one model after another against clauses that only grow.

Each clause is filed under a variable that satisfied it in the last model. So only the new clauses
are read, and those whose variable has changed.
"""

from cpython cimport array
from libc.stdlib cimport abs
from libcpp.vector cimport vector


cdef class Witnesses:
    cdef array.array tokens
    cdef Py_ssize_t filed  # Tokens.
    cdef vector[char] true  # By variable.
    cdef vector[vector[Py_ssize_t]] clauses_of  # By variable: where its clauses start.

    def __init__(self, array.array tokens not None):
        """Each clause ends in a 0."""
        self.tokens = tokens

    def satisfied_by(self, list model, size_t last_variable):
        """The model is literals in any order. A variable that it lacks is false."""
        cdef vector[char] before = vector[char](max(last_variable + 1, self.true.size()))
        cdef vector[Py_ssize_t] unsure
        cdef Py_ssize_t literal, start
        cdef size_t variable
        before.swap(self.true)
        self.clauses_of.resize(self.true.size())
        for literal in model:
            if 0 < literal < <Py_ssize_t>self.true.size():
                self.true[literal] = True
        for variable in range(before.size()):
            if before[variable] != self.true[variable]:
                for start in self.clauses_of[variable]:
                    unsure.push_back(start)
                self.clauses_of[variable].clear()
        while self.filed < len(self.tokens):
            unsure.push_back(self.filed)
            while self.tokens.data.as_ints[self.filed]:
                self.filed += 1
            self.filed += 1
        for start in unsure:
            if not self.file(start):
                self.filed = 0
                self.clauses_of.clear()
                self.true.clear()
                return False
        return True

    def count(self, list literals):
        """How many are true in the last model."""
        cdef Py_ssize_t total = 0
        for literal in literals:
            total += self.holds(literal)
        return total

    def weigh(self, list literals, list weights):
        """The weight of those that are true in the last model."""
        return sum([weight for literal, weight in zip(literals, weights) if self.holds(literal)])

    cdef bint file(self, Py_ssize_t start) noexcept:
        cdef const int* literal = self.tokens.data.as_ints + start
        while literal[0]:
            if self.holds(literal[0]):
                self.clauses_of[abs(literal[0])].push_back(start)
                return True
            literal += 1
        return False

    cdef bint holds(self, int literal) noexcept:
        cdef size_t variable = abs(literal)
        return variable < self.true.size() and self.true[variable] == (literal > 0)
