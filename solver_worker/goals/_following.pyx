"""Decisions that take one agent after another along its path, on the router's routes if it can.

Under a bound on the sum of costs they first allow no agent any delay. That leaves few places open,
so conflicts come cheaply, and they are about who must be late.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.vector cimport vector

from amobus.formula._arrays cimport below, mixed
from solver_worker.goals._activity cimport Activity, Rule
from solver_worker.goals._lists cimport row
from solver_worker.goals._paths cimport NO_NODE, Paths
from solver_worker.goals._routing cimport Router

cdef enum:
    TICKS_PER_ROUTER_TICK = 5


@cython.final
cdef class Following(Rule):
    cdef Paths paths
    cdef Router router
    cdef uint64_t random
    cdef vector[int32_t] tried  # Each node's last successor.
    cdef int32_t agent, node, nodes_passed
    cdef bint takes_routes, avoids_delay
    cdef int64_t first_ticks

    def __init__(self, Paths paths, Activity activity, uint64_t seed):
        self.paths, self.state, self.activity = paths, paths.state, activity
        self.router, self.random = Router(paths, seed + 1), mixed(seed)
        self.tried.resize(paths.literal_of.size(), NO_NODE)
        self.first_ticks = self.state.ticks

    cdef int restart(self) except -1:
        cdef int64_t due = (self.state.ticks - self.first_ticks) // TICKS_PER_ROUTER_TICK
        cdef bint has_new_routes = self.router.improve(due)
        self.avoids_delay = not (has_new_routes or self.router.delays.inputs.empty())
        self.takes_routes = has_new_routes or (not self.avoids_delay and below(&self.random, 2))
        return 0

    cdef void undo(self) noexcept:
        self.agent = self.node = self.nodes_passed = 0

    cdef int32_t decide(self) except -1:
        cdef int32_t literal = self.on_time() if self.avoids_delay else 0
        return literal or self.next_step() or self.nowhere_else()

    cdef int32_t on_time(self) noexcept:
        cdef double* scores = self.activity.scores.data()
        cdef int32_t late, best = 0
        for late in self.router.delays.inputs:
            if not self.state.values[late] and (not best or scores[late >> 1] > scores[best >> 1]):
                best = late
        return best and best ^ 1

    cdef int32_t next_step(self) noexcept:
        cdef int32_t successor
        while self.agent < self.paths.agents():
            successor = self.tried[self.node] = self.successor()
            self.state.ticks += 1
            if successor == NO_NODE:
                self.agent += 1
                self.node = self.paths.starts[self.agent]
            elif self.state.values[self.paths.literal_of[successor]]:
                self.node = successor
            else:
                return self.paths.literal_of[successor]
        return 0

    cdef int32_t successor(self) noexcept:
        """A true one, or else an open one, or NO_NODE."""
        cdef int32_t other, value, score, best = NO_NODE, highest = -1
        for other in row(self.paths.successors, self.node):
            value = self.state.values[self.paths.literal_of[other]]
            score = 8 * value + 2 * (other == self.tried[self.node])
            if other == self.router.best_next[self.node]:
                score += 4 if self.takes_routes else 1
            if score > highest:
                best, highest = other, score
        return best

    cdef int32_t nowhere_else(self) noexcept:
        cdef int32_t literal
        while <size_t>self.nodes_passed < self.paths.literal_of.size():
            literal = self.paths.literal_of[self.nodes_passed]
            self.nodes_passed += 1
            if not self.state.values[literal]:
                return literal ^ 1
        return 0
