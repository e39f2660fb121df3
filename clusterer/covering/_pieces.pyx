"""Which piece owns each edge, and what a candidate would come to own.

That is its edges with no owner, and those of older pieces that it holds in full and so retires.
"""

from libc.stdint cimport INT32_MAX

from clusterer.graph._graph cimport NEW, new_arcs, new_arcs_end

cdef enum:
    MAX_LISTED_PAIRS = 1 << 21  # A piece that owns more is published as owning all its pairs.


cdef inline bint is_implied(PieceTable pieces, Candidate* candidate, size_t i, Arc* arc) noexcept nogil:
    """For an arc from the marked candidate's i-th node to another of its nodes."""
    return candidate.groups.empty() or (
        candidate.groups[i] != candidate.groups[pieces.graph.place[arc.first] - 1]
    )


cdef inline bint is_subsumed(PieceTable pieces, int32_t piece) noexcept nogil:
    return piece < pieces.first_piece and pieces.all[piece].tally == pieces.all[piece].pairs


cdef class PieceTable:
    def __cinit__(self, Graph graph):
        self.graph, self.report = graph, Report(graph)
        self.add(INT32_MAX, 0, False)  # FACTORED

    cdef int begin_pass(self, int64_t new_edges) except -1 nogil:
        self.first_piece, self.unowned = self.all.size(), new_edges
        return 0

    cdef int64_t propose(self, Nodes& nodes, vector[int32_t]& groups) except -1 nogil:
        """Adds a candidate, and returns its gain."""
        self.candidates.resize(self.candidates.size() + 1)
        cdef Candidate* candidate = &self.candidates.back()
        candidate.nodes, candidate.groups = nodes, groups
        candidate.is_contested, candidate.piece = not groups.empty(), -1
        candidate.is_apart = False
        return self.count(self.candidates.size() - 1)

    cdef int64_t gain(self, size_t index) except -1 nogil:
        """The edges that the candidate would own now. Sets `improves`."""
        if self.candidates[index].is_contested:
            return self.count(index)
        self.unowned_counted, self.improves = self.candidates[index].pairs, True
        return self.unowned_counted

    cdef int64_t count(self, size_t index) except -1 nogil:
        cdef Candidate* candidate = &self.candidates[index]
        cdef size_t i, hit
        cdef int32_t owner, proposal = FIRST_PROPOSAL - index
        cdef int64_t pairs = 0, fresh = 0, unowned = 0, inherited = 0, subsumed = 0
        cdef Arc* arc
        for owner in self.tallied:
            self.all[owner].tally = 0
        self.tallied.clear()
        self.graph.mark(candidate.nodes, True)
        for i in range(candidate.nodes.size()):
            for hit in range(self.graph.scan(candidate.nodes[i], candidate.nodes, i + 1)):
                arc = self.graph.hits[hit]
                if not is_implied(self, candidate, i, arc):
                    continue
                pairs += 1
                if arc.second == NEW:
                    arc.second = proposal
                    fresh += 1
                elif (owner := owner_of(self, arc)) < 0:
                    self.candidates[FIRST_PROPOSAL - arc.second].is_contested = True
                    unowned += 1
                elif owner < self.first_piece:
                    if self.all[owner].tally == 0:
                        self.tallied.push_back(owner)
                    self.all[owner].tally += 1
        self.graph.mark(candidate.nodes, False)
        for owner in self.tallied:
            if is_subsumed(self, owner):
                inherited += self.all[owner].tally
                subsumed += 1
        candidate.pairs = pairs
        candidate.is_contested |= fresh < pairs
        self.unowned_counted = fresh + unowned
        self.is_unrivalled = 2 * unowned < pairs
        self.improves = self.unowned_counted > 0 or subsumed > 1
        return self.unowned_counted + inherited

    cdef int take(self, size_t index, int64_t gain) except -1 nogil:
        """Makes a piece of the candidate whose gain was asked for last."""
        cdef Candidate* candidate = &self.candidates[index]
        cdef size_t i, hit
        cdef int32_t owner, number, piece = self.all.size()
        cdef bint is_clique = candidate.groups.empty()
        cdef bint is_listed = is_clique and gain < candidate.pairs and gain <= MAX_LISTED_PAIRS
        cdef Nodes owned
        cdef Arc* arc
        if candidate.is_contested:
            self.graph.mark(candidate.nodes, True)
            for i in range(candidate.nodes.size()):
                for hit in range(self.graph.scan(candidate.nodes[i], candidate.nodes, i + 1)):
                    arc = self.graph.hits[hit]
                    owner = owner_of(self, arc)
                    if owner >= 0 and not is_subsumed(self, owner):
                        continue
                    if is_implied(self, candidate, i, arc):
                        arc.second = piece
                        if is_listed:
                            owned.push_back(candidate.nodes[i])
                            owned.push_back(arc.first)
            self.graph.mark(candidate.nodes, False)
            for owner in self.tallied:
                if is_subsumed(self, owner):
                    self.report.retired.push_back(self.all[owner].number)
                    self.retired_pairs += self.all[owner].pairs
                    self.whole_pairs -= self.all[owner].pairs * self.all[owner].is_whole
        else:
            candidate.piece = piece
        if is_clique:
            number = self.report.add_clique(candidate.nodes, owned)
        else:
            number = self.report.add_grouped(candidate.nodes, candidate.groups)
        cdef bint is_whole = is_clique and gain == candidate.pairs
        self.add(gain, number, is_whole and candidate.nodes.size() >= LARGE)
        self.unowned -= self.unowned_counted
        self.condensed_pairs += gain * (<size_t>gain >= 8 * candidate.nodes.size())
        return 0

    cdef int32_t add(self, int64_t pairs, int32_t number, bint is_whole) except -1 nogil:
        cdef Piece piece
        piece.pairs, piece.number, piece.tally, piece.is_whole = pairs, number, 0, is_whole
        self.all.push_back(piece)
        self.whole_pairs += pairs * is_whole
        return self.all.size() - 1

    cdef int end_pass(self) except -1 nogil:
        """Makes a piece of each edge that is left."""
        cdef size_t i, piece
        cdef int32_t u
        cdef Arc* arc
        cdef Arc* end
        for i in range(self.graph.touched.size()):
            u = self.graph.touched[i]
            arc, end = new_arcs(self.graph, i), new_arcs_end(self.graph, i)
            while arc < end:
                arc.second = owner_of(self, arc)
                if arc.second < 0:
                    arc.second = self.add(1, self.report.add_pair(u, arc.first), False)
                arc += 1
        self.candidates.clear()
        for piece in range(<size_t>self.first_piece, self.all.size()):
            if self.all[piece].number < 0:
                self.all[piece].number = self.report.final_number(self.all[piece].number)
        return 0
