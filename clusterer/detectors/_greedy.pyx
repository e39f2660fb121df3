"""Greedy passes that cover a graph's new edges with cliques.

Every covered edge is owned by exactly one piece. A pass first grows a candidate clique from
each new edge that no candidate holds yet, then takes the candidates in order of the edges that
they would come to own: new ones, and those of older pieces that they hold in full and retire.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy
from libcpp.algorithm cimport binary_search, sort
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from clusterer.detectors._graph cimport NEW, Arc, Graph, seek

cdef enum:
    PROPOSED = -2  # Owner of an edge that only a candidate holds.
    MAX_CANDIDATES = 16384  # Bounds the bit matrix at 32 MB.
    MAX_LISTED_PAIRS = 1 << 21  # A piece that owns more is published as owning all its pairs.
    SEARCH_COST = 8  # Of a binary search, in steps of a scan.


cdef inline int popcount(uint64_t bits) noexcept nogil:
    # The builtin is a library call unless the build may assume a recent processor.
    bits -= bits >> 1 & 0x5555555555555555ULL
    bits = (bits & 0x3333333333333333ULL) + (bits >> 2 & 0x3333333333333333ULL)
    return ((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL >> 56


cdef object drain(vector[int32_t]& values):
    array = np.empty(values.size(), np.int32)
    cdef int32_t[::1] view = array
    if values.size():
        memcpy(&view[0], values.data(), 4 * values.size())
    values.clear()
    values.shrink_to_fit()
    return array


cdef class Greedy(Graph):
    cdef readonly int64_t retired_pairs
    cdef vector[int32_t] pairs_owned  # By each piece.
    cdef int32_t first_piece  # Of this pass.
    cdef int64_t steps
    cdef pair[int32_t, int32_t] seed  # The edge to grow from.

    # Scratch. Between uses `place` and `tally` are all zero.
    cdef vector[int32_t] place, tally, tallied, common, others
    cdef vector[Arc*] hits
    cdef vector[uint64_t] matrix, open
    cdef int64_t unowned

    cdef vector[int32_t] retired, sizes, members, owned_sizes, owned

    def cover_new_edges(self, int64_t steps_per_edge):
        """Returns the pieces retired, then the sizes and members of the added ones, then the
        sizes and pairs of what each owns."""
        cdef vector[vector[int32_t]] candidates
        cdef priority_queue[pair[int64_t, int64_t]] by_gain
        cdef int64_t credit = 0, gain, index
        cdef int32_t u
        cdef size_t i, size
        cdef Arc* arc
        with nogil:
            self.first_piece = self.pairs_owned.size()
            self.tally.resize(self.first_piece)
            self.place.resize(self.arcs.size())
            self.steps = 0
            for u in self.touched:
                for i in range(self.arcs[u].size()):
                    arc = &self.arcs[u][i]
                    if arc.second >= 0:
                        continue
                    credit += steps_per_edge
                    if arc.second != NEW:
                        continue
                    self.seed, size = pair[int32_t, int32_t](u, arc.first), 2
                    while self.steps < credit and self.grow_beyond(size):
                        gain, size = self.gain(self.common), self.common.size()
                        by_gain.push(pair[int64_t, int64_t](gain, -candidates.size()))
                        candidates.push_back(self.common)

            # Gains only fall, so a candidate that is still best when recounted is the best.
            while not by_gain.empty():
                index = -by_gain.top().second
                by_gain.pop()
                gain = self.gain(candidates[index])
                if self.unowned == 0 or gain < 2 or 2 * gain < <int64_t>candidates[index].size():
                    continue
                if by_gain.empty() or gain >= by_gain.top().first:
                    self.take(candidates[index], gain)
                else:
                    by_gain.push(pair[int64_t, int64_t](gain, -index))

            for u in self.touched:
                for i in range(self.arcs[u].size()):
                    arc = &self.arcs[u][i]
                    if arc.second < 0:
                        arc.second = self.pairs_owned.size()
                        self.pairs_owned.push_back(1)
                        self.sizes.push_back(2)
                        self.members.push_back(u)
                        self.members.push_back(arc.first)
                        self.owned_sizes.push_back(0)
            self.touched.clear()
        return (
            drain(self.retired),
            drain(self.sizes),
            drain(self.members),
            drain(self.owned_sizes),
            drain(self.owned),
        )

    cdef inline size_t degree(self, int32_t u) noexcept nogil:
        return self.lower[u].size() + self.arcs[u].size()

    cdef bint adjacent(self, int32_t u, int32_t v) noexcept nogil:
        cdef vector[int32_t]* lower = &self.lower[max(u, v)]
        return binary_search(lower.begin(), lower.end(), min(u, v))

    cdef int neighbours(self, int32_t u, vector[int32_t]& nodes) except -1 nogil:
        cdef size_t i, below = self.lower[u].size()
        nodes.assign(self.lower[u].begin(), self.lower[u].end())
        nodes.resize(self.degree(u))
        for i in range(self.arcs[u].size()):
            nodes[below + i] = self.arcs[u][i].first
        self.steps += nodes.size()
        return 0

    cdef size_t find_common(self, int32_t u, int32_t v) except? 0 nogil:
        """Leaves in `common` the neighbours of both nodes, ascending."""
        cdef size_t count = 0
        cdef int32_t node
        if self.degree(u) > self.degree(v):
            u, v = v, u
        self.neighbours(u, self.others)
        if self.degree(v) > SEARCH_COST * self.degree(u):
            self.steps += SEARCH_COST * self.degree(u)
            self.common.clear()
            for node in self.others:
                if self.adjacent(node, v):
                    self.common.push_back(node)
            count = self.common.size()
        else:
            self.neighbours(v, self.common)
            self.mark(self.others, True)
            for node in self.common:
                self.common[count] = node
                count += self.place[node] != 0
            self.mark(self.others, False)
        self.common.resize(min(count, <size_t>MAX_CANDIDATES))
        return self.common.size()

    cdef int mark(self, vector[int32_t]& nodes, bint on) except -1 nogil:
        cdef size_t i
        for i in range(nodes.size()):
            self.place[nodes[i]] = i + 1 if on else 0
        if self.hits.size() <= nodes.size():
            self.hits.resize(nodes.size() + 1)
        return 0

    cdef size_t scan(self, int32_t u, vector[int32_t]& nodes, size_t start) noexcept nogil:
        """Fills `hits` with the arcs from u to the marked, ascending nodes from `start` on."""
        if start == nodes.size():
            return 0
        cdef Arc* end = self.arcs[u].data() + self.arcs[u].size()
        cdef Arc* arc = seek(self.arcs[u].data(), end, nodes[start])
        cdef Arc** hits = self.hits.data()
        cdef int32_t* place = self.place.data()
        cdef int64_t searches = SEARCH_COST * (nodes.size() - start)
        cdef size_t i, count = 0
        self.steps += SEARCH_COST + min(searches, end - arc)
        if end - arc <= searches:
            while arc < end:
                hits[count] = arc
                count += place[arc.first] != 0
                arc += 1
            return count
        for i in range(start, nodes.size()):
            arc = seek(arc, end, nodes[i])
            hits[count] = arc
            count += arc < end and arc.first == nodes[i]
        return count

    cdef bint grow_beyond(self, size_t size) except -1 nogil:
        """Leaves in `common` a maximal clique through the seed. False unless it is larger.

        The seed then moves to the clique's two best-connected other nodes. A stray node and a
        part of a large clique would otherwise use up that clique's edges as seeds, part by part.
        """
        cdef int32_t u = self.seed.first, v = self.seed.second
        cdef size_t i, j, words, count = self.find_common(u, v)
        if count + 2 <= size:
            return False
        words = (count + 63) // 64
        self.matrix.assign(count * words, 0)
        self.steps += count * words
        cdef uint64_t* matrix = self.matrix.data()
        cdef size_t hit
        self.mark(self.common, True)
        for i in range(count):
            for hit in range(self.scan(self.common[i], self.common, i + 1)):
                j = self.place[self.hits[hit].first] - 1
                matrix[i * words + j // 64] |= 1ULL << (j % 64)
                matrix[j * words + i // 64] |= 1ULL << (i % 64)
        self.mark(self.common, False)

        self.keep_best_connected(words)
        self.common.push_back(u)
        self.common.push_back(v)
        self.seed = pair[int32_t, int32_t](self.common[0], self.common[1])
        sort(self.common.begin(), self.common.end())
        return self.common.size() > size

    cdef int keep_best_connected(self, size_t words) except -1 nogil:
        """Cuts `common` down to a clique, always adding the node with most open neighbours."""
        cdef vector[int32_t] clique, remaining
        cdef size_t i, word, kept
        cdef int32_t node, best, degree, best_degree
        for i in range(self.common.size()):
            remaining.push_back(i)
        while not remaining.empty():
            self.open.assign(words, 0)
            for node in remaining:
                self.open[node // 64] |= 1ULL << (node % 64)
            self.steps += remaining.size() * words
            best, best_degree, kept = -1, -1, 0
            for i in range(remaining.size()):
                node, degree = remaining[i], 0
                for word in range(words):
                    degree += popcount(self.matrix[node * words + word] & self.open[word])
                if <size_t>degree == remaining.size() - 1:
                    clique.push_back(self.common[node])  # It rules out no other.
                    continue
                remaining[kept] = node
                kept += 1
                if degree > best_degree:
                    best, best_degree = node, degree
            if best < 0:
                break
            clique.push_back(self.common[best])
            remaining.resize(kept)
            kept = 0
            for node in remaining:
                remaining[kept] = node
                kept += self.matrix[best * words + node // 64] >> (node % 64) & 1
            remaining.resize(kept)
        self.common.swap(clique)
        return 0

    cdef int64_t gain(self, vector[int32_t]& clique) except -1 nogil:
        """The edges that the clique would own. Sets `unowned`, and `tally` for older pieces."""
        cdef size_t i, hit
        cdef int32_t owner
        cdef int64_t unowned = 0, inherited = 0
        for owner in self.tallied:
            self.tally[owner] = 0
        self.tallied.clear()
        self.mark(clique, True)
        for i in range(clique.size()):
            for hit in range(self.scan(clique[i], clique, i + 1)):
                owner = self.hits[hit].second
                if owner < 0:
                    self.hits[hit].second = PROPOSED
                    unowned += 1
                elif owner < self.first_piece:
                    if self.tally[owner] == 0:
                        self.tallied.push_back(owner)
                    self.tally[owner] += 1
        self.mark(clique, False)
        for owner in self.tallied:
            if self.subsumed(owner):
                inherited += self.tally[owner]
        self.unowned = unowned
        return unowned + inherited

    cdef inline bint subsumed(self, int32_t piece) noexcept nogil:
        return piece < self.first_piece and self.tally[piece] == self.pairs_owned[piece]

    cdef int take(self, vector[int32_t]& clique, int64_t gain) except -1 nogil:
        """Makes a piece of the clique whose gain was counted last."""
        cdef size_t i, hit
        cdef int32_t owner, piece = self.pairs_owned.size()
        cdef int64_t size = clique.size()
        cdef bint listed = gain < size * (size - 1) // 2 and gain <= MAX_LISTED_PAIRS
        self.mark(clique, True)
        for i in range(clique.size()):
            self.members.push_back(clique[i])
            for hit in range(self.scan(clique[i], clique, i + 1)):
                owner = self.hits[hit].second
                if owner < 0 or self.subsumed(owner):
                    self.hits[hit].second = piece
                    if listed:
                        self.owned.push_back(clique[i])
                        self.owned.push_back(self.hits[hit].first)
        self.mark(clique, False)
        for owner in self.tallied:
            if self.subsumed(owner):
                self.retired.push_back(owner)
                self.retired_pairs += self.pairs_owned[owner]
        self.pairs_owned.push_back(gain)
        self.sizes.push_back(size)
        self.owned_sizes.push_back(2 * gain if listed else 0)
        return 0
