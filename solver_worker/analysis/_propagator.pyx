"""Unit propagation, and probing on top of it. A literal's negation is `literal ^ 1`."""

import numpy

from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

from amobus.formula._arrays cimport to_array

# A reason is one of these, a clause's number, or EXCLUDED less the true literal of a mutex.
cdef enum:
    ASSUMED = -1
    FACT = -2
    EXCLUDED = -3


cdef class Propagator:
    cdef vector[int32_t] literals, trail, falsified
    cdef vector[int64_t] starts
    cdef vector[int32_t] origins
    cdef const int64_t[::1] first_excluded
    cdef const int32_t[::1] excluded  # The mutexes stay where they are, in shared memory.
    cdef vector[vector[int32_t]] watching
    cdef vector[int32_t] watched  # Two places in each clause, whose literals stay in order.
    cdef vector[int8_t] value
    cdef vector[int32_t] reasons  # By variable.
    cdef vector[uint8_t] is_traced
    cdef vector[size_t] entered_at
    cdef int32_t refused  # The literal of a cube that was false already, or -1.
    cdef size_t propagated
    cdef readonly int64_t steps  # Those of the last probing.
    cdef readonly bint contradictory

    def __init__(self, clauses, mutexes):
        cdef const int32_t[::1] sizes = clauses.sizes, literals = clauses.literals
        cdef size_t count = len(mutexes)
        cdef vector[int32_t] seen_in = vector[int32_t](count, -1)
        cdef int64_t start = 0, i
        cdef int32_t row, literal
        cdef bint tautology
        self.first_excluded = numpy.append(mutexes.starts, len(mutexes.literals))
        self.excluded = mutexes.literals
        self.watching.resize(count)
        self.value.resize(count)
        self.reasons.resize(count // 2)
        self.is_traced.resize(count // 2)
        self.starts.push_back(0)
        for row in range(sizes.shape[0]):
            tautology = False
            for i in range(start, start + sizes[row]):
                literal = literals[i]
                tautology |= seen_in[literal ^ 1] == row
                if seen_in[literal] != row:
                    seen_in[literal] = row
                    self.literals.push_back(literal)
            start += sizes[row]
            if tautology:
                self.literals.resize(self.starts.back())
            else:
                self.origins.push_back(row)
                self.starts.push_back(self.literals.size())
                self.attach(self.origins.size() - 1)
        self.contradictory = self.contradictory or not self.propagate()

    def assume(self, int32_t literal):
        """For good. The literal must be open."""
        self.assign(literal, FACT)
        self.contradictory = not self.propagate()

    def conflict(self):
        """A clause whose literals are all false, once the formula is contradictory."""
        return to_array(self.falsified)

    def values(self):
        cdef vector[int32_t] values
        values.assign(self.value.begin(), self.value.end())
        return to_array(values)

    def open_clauses(self):
        """Their sizes, their open literals, and their places among the clauses given."""
        cdef vector[int32_t] sizes, literals, origins
        cdef size_t clause, before
        cdef int64_t i
        for clause in range(self.origins.size()):
            before = literals.size()
            for i in range(self.starts[clause], self.starts[clause + 1]):
                if self.value[self.literals[i]] > 0:
                    literals.resize(before)
                    break
                if self.value[self.literals[i]] == 0:
                    literals.push_back(self.literals[i])
            else:
                sizes.push_back(literals.size() - before)
                origins.push_back(self.origins[clause])
        return to_array(sizes), to_array(literals), to_array(origins)

    def open_degrees(self):
        """For each literal, its mutexes in which both literals are open."""
        cdef vector[int32_t] degrees = vector[int32_t](self.value.size())
        cdef int64_t literal, i
        for literal in range(self.value.size()):
            if self.value[literal] == 0:
                for i in range(self.first_excluded[literal], self.first_excluded[literal + 1]):
                    degrees[literal] += self.value[self.excluded[i]] == 0
        return to_array(degrees)

    def probe(self, const int32_t[::1] probes, const uint8_t[::1] wanted, int64_t steps):
        """Tries each open literal alone, while the steps last.

        Returns flat pairs of a probe and a wanted literal that it makes false, and the probes
        that end in a conflict.
        """
        cdef vector[int32_t] pairs, failed
        cdef size_t root = self.trail.size(), i
        cdef Py_ssize_t place
        self.steps = 0
        for place in range(probes.shape[0]):
            if self.steps > steps:
                break
            self.assign(probes[place], ASSUMED)
            if self.propagate():
                for i in range(root + 1, self.trail.size()):
                    if wanted[self.trail[i] ^ 1]:
                        pairs.push_back(probes[place])
                        pairs.push_back(self.trail[i] ^ 1)
                        self.steps += 8  # It costs memory too.
            else:
                failed.push_back(probes[place])
            self.undo(root)
        return to_array(pairs), to_array(failed)

    def enter(self, const int32_t[::1] cube):
        """Assumes it until `leave`, which must follow. False after a conflict."""
        cdef int32_t literal
        self.entered_at.push_back(self.trail.size())
        self.refused = -1
        if self.contradictory:
            return False
        for literal in cube:
            if self.value[literal] < 0:
                self.refused = literal
                self.falsified.assign(1, literal)
                return False
            if self.value[literal] == 0:
                self.assign(literal, ASSUMED)
            if not self.propagate():
                return False
        return True

    def leave(self):
        self.undo(self.entered_at.back())
        self.entered_at.pop_back()

    def causes(self, const int32_t[::1] literals):
        """The entered literals that made these true, and those of these that are not true."""
        cdef vector[int32_t] reached, causes, others
        cdef int32_t literal, reason
        cdef size_t at = 0
        cdef int64_t i
        for literal in literals:
            if self.value[literal] > 0:
                self.reach(literal, reached)
            else:
                others.push_back(literal)
        while at < reached.size():
            literal, at = reached[at], at + 1
            reason = self.reasons[literal >> 1]
            if reason == ASSUMED:
                causes.push_back(literal)
            elif reason <= EXCLUDED:
                self.reach(EXCLUDED - reason, reached)
            elif reason != FACT:
                for i in range(self.starts[reason], self.starts[reason + 1]):
                    self.reach(self.literals[i] ^ 1, reached)
        for literal in reached:
            self.is_traced[literal >> 1] = False
        return to_array(causes), to_array(others)

    def causes_of_conflict(self):
        """After `enter` has returned False."""
        causes = self.causes(self.conflict() ^ 1)[0]
        return causes if self.refused < 0 else numpy.append(causes, numpy.int32(self.refused))

    def look_ahead(self, const int32_t[::1] probes, const double[::1] worth, int64_t steps):
        """For each open literal, the worth of all that it makes true, up to a conflict.

        Each may take its part of the steps and all that those before it left.
        """
        cdef vector[double] gains
        cdef size_t root = self.trail.size(), i
        cdef Py_ssize_t place
        self.steps = 0
        for place in range(probes.shape[0]):
            self.assign(probes[place], ASSUMED)
            if self.steps * probes.shape[0] <= steps * (place + 1):
                self.propagate()
            gains.push_back(0)
            for i in range(root, self.trail.size()):
                gains[place] += worth[self.trail[i]]
            self.undo(root)
        return gains

    cdef void attach(self, int32_t clause) except *:
        cdef int32_t* row = self.literals.data() + self.starts[clause]
        cdef int64_t size = self.starts[clause + 1] - self.starts[clause]
        self.watched.push_back(0)
        self.watched.push_back(1)
        if size >= 2:
            self.watching[row[0]].push_back(clause)
            self.watching[row[1]].push_back(clause)
        elif size == 0 or self.value[row[0]] < 0:
            self.contradictory = True
            self.falsified.assign(row, row + size)
        elif self.value[row[0]] == 0:
            self.assign(row[0], FACT)

    cdef inline void reach(self, int32_t literal, vector[int32_t]& reached) except *:
        if not self.is_traced[literal >> 1]:
            self.is_traced[literal >> 1] = True
            reached.push_back(literal)

    cdef inline void assign(self, int32_t literal, int32_t reason) except *:
        self.reasons[literal >> 1] = reason
        self.value[literal], self.value[literal ^ 1] = 1, -1
        self.trail.push_back(literal)

    cdef void undo(self, size_t kept) noexcept:
        while self.trail.size() > kept:
            self.value[self.trail.back()] = self.value[self.trail.back() ^ 1] = 0
            self.trail.pop_back()
        self.propagated = kept

    cdef bint propagate(self) except -1:
        cdef int32_t literal, other
        cdef int64_t i
        while self.propagated < self.trail.size():
            literal = self.trail[self.propagated]
            self.propagated += 1
            self.steps += 1 + self.first_excluded[literal + 1] - self.first_excluded[literal]
            for i in range(self.first_excluded[literal], self.first_excluded[literal + 1]):
                other = self.excluded[i] ^ 1
                if self.value[other] < 0:
                    self.falsified.assign(1, literal ^ 1)
                    self.falsified.push_back(other)
                    return False
                if self.value[other] == 0:
                    self.assign(other, EXCLUDED - literal)
            if not self.visit_watchers(literal ^ 1):
                return False
        return True

    cdef bint visit_watchers(self, int32_t false) except -1:
        cdef vector[int32_t]* watchers = &self.watching[false]
        cdef size_t i = 0
        cdef int32_t clause, size, place, other
        cdef int32_t* row
        cdef int32_t* places
        while i < watchers.size():
            clause = watchers[0][i]
            row = self.literals.data() + self.starts[clause]
            size = self.starts[clause + 1] - self.starts[clause]
            places = &self.watched[2 * clause]
            if row[places[0]] != false:
                places[0], places[1] = places[1], places[0]
            place, other = places[0], row[places[1]]
            self.steps += 3
            while self.value[other] <= 0:
                place = place + 1 if place + 1 < size else 0
                if place == places[0] or (place != places[1] and self.value[row[place]] >= 0):
                    break
            if place != places[0]:
                places[0] = place
                self.watching[row[place]].push_back(clause)
                watchers[0][i] = watchers.back()
                watchers.pop_back()
                continue
            if self.value[other] < 0:
                self.falsified.assign(row, row + size)
                return False
            if self.value[other] == 0:
                self.assign(other, clause)
            i += 1
        return True
