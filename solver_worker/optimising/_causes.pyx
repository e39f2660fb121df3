"""The decisions that a model follows from, and which of them stand in each other's way.

A *value* is a literal that implies far more than its negation does, as "this lesson is on Monday
at nine" does. Another time for that lesson is ruled out both by that value and by the lesson which
the teacher has then. Replaying the decisions in a random order blames now one and now the other. So
a few replays link the two, however the choice and the clique are encoded.
"""

cimport cython
from libcpp.algorithm cimport sort
from libcpp.utility cimport pair

from amobus.formula._arrays cimport below
from solver_worker.goals._lists cimport row

cdef enum:
    MOST_STEPS = 200  # For what one literal implies.
    LEAST_RATIO = 2


@cython.final
cdef class Causes:
    def __init__(self, BoundedSearch search, uint64_t seed):
        """A soft literal is no value, since fixing it would forbid trading one cost for another."""
        self.search, self.state, self.chance = search, search.state, seed
        cdef vector[int32_t] implied = self.count_implied()
        cdef vector[pair[double, int32_t]] ranks
        cdef int32_t literal, replay
        cdef double ratio
        self.is_value.resize(implied.size())
        for literal in range(2, <int32_t>implied.size()):
            ratio = <double>implied[literal] / implied[literal ^ 1]
            self.is_value[literal] = ratio > LEAST_RATIO and not search.costs[literal ^ 1]
            ratio += MOST_STEPS * self.is_value[literal]
            ranks.push_back(pair[double, int32_t](-ratio, literal))
        sort(ranks.begin(), ranks.end())
        for rank in ranks:
            self.ranked.push_back(rank.second)
        for replay in range(REPLAYS):
            self.of[replay].resize(implied.size() // 2)

    cdef vector[int32_t] count_implied(self) except *:
        """For each literal, through binary clauses."""
        cdef vector[int32_t] counts, reached, reached_from
        cdef int32_t literal, other, steps
        cdef size_t done
        reached_from.resize(self.state.values.size())
        for literal in range(<int32_t>reached_from.size()):
            reached.assign(1, literal)
            done = steps = 0
            while done < reached.size() and steps < MOST_STEPS:
                for other in row(self.state.mutexes, reached[done]):
                    if (steps := steps + 1) > MOST_STEPS:
                        break
                    if reached_from[other] != literal and not self.state.values[other]:
                        reached_from[other] = literal
                        reached.push_back(other ^ 1)
                done += 1
            counts.push_back(reached.size())
        return counts

    cdef int explain(self, vector[int8_t]& model) except -1:
        """The earlier replays stay, since a model is mostly like the last."""
        cdef int32_t literal
        self.decisions.clear()
        self.values = 0
        for literal in self.ranked:
            if model[literal] > 0 and not self.state.values[literal]:
                self.decisions.push_back(literal)
                self.values += self.is_value[literal]
                self.search.fix(literal)
        self.search.release()
        return self.replay()

    cdef int replay(self) except -1:
        self.replays = (self.replays + 1) % REPLAYS
        cdef vector[Cause]* causes = &self.of[self.replays]
        cdef vector[int32_t]* ruled_out = &self.ruled_out[self.replays]
        cdef int32_t literal, decision, before, first
        self.shuffle(self.decisions.data(), self.values)
        self.shuffle(self.decisions.data() + self.values, self.decisions.size() - self.values)
        causes.assign(causes.size(), Cause(0, 0, 0))
        ruled_out.clear()
        for decision in self.decisions:
            before, first = self.state.assigned, ruled_out.size()
            self.search.fix(decision)
            for literal in self.state.trail.data()[before : self.state.assigned]:
                causes[0][literal >> 1].decision = decision
                if self.is_value[literal ^ 1] or not self.is_value[decision]:
                    ruled_out.push_back(literal >> 1)
            causes[0][decision >> 1].first = first
            causes[0][decision >> 1].count = ruled_out.size() - first
        return self.search.release()

    cdef int32_t any_ruled_out(self, int32_t decision) noexcept:
        """A variable, or 0."""
        cdef int32_t replay = below(&self.chance, REPLAYS)
        cdef Cause cause = self.of[replay][decision >> 1]
        if not cause.count:
            return 0
        return self.ruled_out[replay][cause.first + below(&self.chance, cause.count)]

    cdef void shuffle(self, int32_t* literals, int32_t count) noexcept:
        cdef int32_t i, j
        for i in range(1, count):
            j = below(&self.chance, i + 1)
            literals[i], literals[j] = literals[j], literals[i]
