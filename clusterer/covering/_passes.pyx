"""Greedy passes that cover a graph's new edges, within a credit of steps.

A pass grows a candidate from each new edge that no candidate holds yet, and takes the candidates in
order of the edges that they would come to own. With groups, it takes only the good ones at first,
and factors what those leave before the others get their turn.
"""

from libc.stdint cimport int32_t, int64_t
from libcpp.deque cimport deque
from libcpp.queue cimport priority_queue
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from clusterer.covering._pieces cimport FACTORED, FIRST_PROPOSAL, LARGE
from clusterer.covering._pieces cimport Candidate, PieceTable, owner_of
from clusterer.graph._cliques cimport CliqueSearch
from clusterer.graph._factoring cimport Factoring
from clusterer.graph._graph cimport NEW, Arc, Edge, Graph, Nodes
from clusterer.graph._graph cimport arcs_end, new_arcs, new_arcs_end, seek
from clusterer.graph._widening cimport Widening

ctypedef pair[int64_t, int64_t] Ranked  # A gain, and the negated index of its candidate.

cdef enum:
    # The credit of partial passes. It is small, but searches that succeed are refunded.
    STEPS_PER_PASS = 1000
    STEPS_PER_EDGE = 3
    REFUND_PER_EDGE = 100
    MOST_STEPS_SAVED = 2_000_000
    MAX_WAITING_SEEDS = 1 << 16
    # A partial pass makes no small groups, since their edges are likely part of a clique to come.
    SMALLEST_CLIQUE_WIDENED = 32
    FEWEST_EDGES_FACTORED = 4096
    LEAST_GAIN_PER_NODE = 5  # With fewer edges, groups may take more literals than they replace.


ctypedef (int64_t, int64_t) Allowance  # Steps in all or steps for each edge, whichever is more.


cdef inline int64_t steps_for(Allowance allowance, int64_t edges) noexcept nogil:
    return max(allowance[0], allowance[1] * edges)


cdef class Passes:
    cdef Graph graph
    cdef PieceTable pieces
    cdef CliqueSearch search
    cdef Widening widening
    cdef Leftovers leftovers

    cdef bint finds_groups, factors_first
    cdef int64_t least_size
    cdef double least_ratio

    cdef bint is_partial  # The pass in hand.
    cdef int64_t credit  # Searching goes on while the graph's steps are below it.
    cdef int64_t refunds  # Steps that searches which end in a large closed clique may get back.
    cdef deque[Edge] waiting  # Seeds that found no credit, the newest last.
    cdef priority_queue[Ranked] by_gain

    def __cinit__(self, Graph graph, aim):
        self.graph, self.pieces = graph, PieceTable(graph)
        self.search, self.widening = CliqueSearch(graph), Widening(graph)
        self.leftovers = Leftovers(graph)
        self.finds_groups, self.factors_first = aim.finds_groups, aim.factors_first
        self.least_size, self.least_ratio = aim.least_size, aim.least_ratio

    @property
    def retired_pairs(self):
        return self.pieces.retired_pairs

    @property
    def condensed_pairs(self):
        return self.pieces.condensed_pairs

    @property
    def loose_edges(self):
        """Those that no large clique owns in full, which a full pass might cover better."""
        return self.graph.edges - self.pieces.whole_pairs

    def cover_all(self, taken, Allowance cliques, Allowance factoring, Allowance careful):
        """Voids every piece, and covers a rebuilt graph but for what is `taken` already."""
        cdef int64_t edges = self.graph.edges - taken.edges
        self.pieces, self.is_partial = PieceTable(self.graph), False
        self.pieces.whole_pairs = self.pieces.condensed_pairs = taken.edges
        self.pieces.report.earlier_pieces = taken.pieces
        self.pieces.report.earlier_groups = taken.groups
        with nogil:
            self.graph.steps = self.credit = self.refunds = 0
            self.waiting.clear()
            self.pieces.begin_pass(edges)
            self.propose_from_new_edges(steps_for(cliques, edges) // max(edges, 1))
            self.take_and_factor(factoring, careful)
            self.pieces.end_pass()
            self.refunds = REFUND_PER_EDGE * edges
            self.credit = max(self.credit, self.graph.steps)
        return self.pieces.report.drain()

    def cover_new(self):
        """Credit that a pass leaves is saved for the next."""
        cdef int64_t edges, spent
        self.is_partial = True
        with nogil:
            edges = self.graph.insert_staged()
            self.credit = min(self.credit, self.graph.steps + MOST_STEPS_SAVED) + STEPS_PER_PASS
            self.refunds += REFUND_PER_EDGE * edges
            self.pieces.begin_pass(edges)
            self.propose_from_new_edges(STEPS_PER_EDGE)
            spent = self.graph.steps
            self.take_and_factor((0, REFUND_PER_EDGE), (0, 0))
            self.graph.steps = spent
            self.revisit_waiting_seeds()
            self.pieces.end_pass()
        return self.pieces.report.drain()

    cdef int propose_from_new_edges(self, int64_t per_edge) except -1 nogil:
        cdef size_t i
        cdef int32_t u
        cdef Arc* arc
        cdef Arc* end
        for i in range(self.graph.touched.size()):
            u = self.graph.touched[i]
            arc, end = new_arcs(self.graph, i), new_arcs_end(self.graph, i)
            while arc < end:
                self.credit += per_edge * (arc.second < 0)
                if arc.second == NEW:
                    if self.graph.steps < self.credit:
                        self.propose(Edge(u, arc.first))
                    elif self.is_partial:
                        self.waiting.push_back(Edge(u, arc.first))
                arc += 1
        while self.waiting.size() > MAX_WAITING_SEEDS:
            self.waiting.pop_front()
        return 0

    cdef int propose(self, Edge seed) except -1 nogil:
        cdef int64_t refund, size = 2, before = self.graph.steps
        cdef bint succeeds = False
        cdef vector[int32_t] no_groups
        self.search.seed = seed
        while self.graph.steps < self.credit and self.search.grow_beyond(size):
            size = self.search.clique.size()
            self.rank(self.pieces.propose(self.search.clique, no_groups))
            succeeds = self.search.is_closed and size >= LARGE and self.pieces.is_unrivalled
        cdef size_t least = SMALLEST_CLIQUE_WIDENED if self.is_partial else self.least_size
        if self.finds_groups and size >= least:
            if self.widening.widen(self.pieces.candidates.back().nodes):
                self.rank(self.pieces.propose(self.widening.nodes, self.widening.groups))
            self.pieces.candidates.back().is_apart = self.widening.is_apart
        if succeeds:
            # Shuffled mutexes complete all their cliques at the very end, with no credit left.
            refund = min(self.refunds, self.graph.steps - before)
            self.refunds -= refund
            self.credit += refund
        return 0

    cdef int rank(self, int64_t gain) except -1 nogil:
        self.by_gain.push(Ranked(gain, 1 - <int64_t>self.pieces.candidates.size()))
        return 0

    cdef int revisit_waiting_seeds(self) except -1 nogil:
        cdef Edge seed
        cdef Arc* arc
        cdef int32_t owner
        cdef int64_t spent
        while not self.waiting.empty() and self.graph.steps < self.credit:
            seed = self.waiting.back()
            self.waiting.pop_back()
            arc = self.graph.arcs[seed.first].data()
            owner = owner_of(self.pieces, seek(arc, arcs_end(self.graph, seed.first), seed.second))
            if owner < 0 or self.pieces.all[owner].pairs == 1:
                self.propose(seed)
                spent = self.graph.steps
                self.take_best(False)
                self.graph.steps = spent
        return 0

    cdef int take_and_factor(self, Allowance factoring, Allowance careful) except -1 nogil:
        cdef int64_t edges
        if self.finds_groups:
            self.take_best(True)
            edges = self.pieces.unowned
            if edges > FEWEST_EDGES_FACTORED * self.is_partial:
                self.leftovers.factor(
                    self.pieces,
                    self.least_ratio,
                    steps_for(factoring, edges),
                    steps_for(careful, edges),
                )
        return self.take_best(False)

    cdef int take_best(self, bint only_good) except -1 nogil:
        """Gains only fall, so a candidate that is still best when recounted is the best."""
        cdef priority_queue[Ranked] passed_over
        cdef Candidate* candidate
        cdef int64_t index, gain, size
        cdef bint is_good
        while not self.by_gain.empty():
            index = -self.by_gain.top().second
            self.by_gain.pop()
            candidate = &self.pieces.candidates[index]
            gain, size = self.pieces.gain(index), candidate.nodes.size()
            if not self.pieces.improves or gain < 2 or 2 * gain < size:
                continue
            is_good = size >= self.least_size and 2 * gain >= candidate.pairs
            if not (candidate.groups.empty() or is_good and gain >= LEAST_GAIN_PER_NODE * size):
                continue
            if self.factors_first and not candidate.is_apart:
                is_good &= 2 * gain >= self.graph.edges
            if only_good and not is_good:
                passed_over.push(Ranked(gain, -index))
            elif self.by_gain.empty() or gain >= self.by_gain.top().first:
                self.pieces.take(index, gain)
            else:
                self.by_gain.push(Ranked(gain, -index))
        self.by_gain = passed_over
        return 0


cdef class Leftovers:
    """Factors a pass's edges that have no owner yet, as a graph of their own."""

    cdef Graph graph
    cdef Factoring factoring
    cdef Nodes nodes  # The graph's, by their numbers in the factoring.
    cdef vector[int32_t] number  # The other way round, and otherwise -1.

    def __cinit__(self, Graph graph):
        self.graph, self.factoring = graph, Factoring()

    cdef int factor(
        self, PieceTable pieces, double least_ratio, int64_t credit, int64_t careful_credit
    ) except -1 nogil:
        cdef size_t i
        cdef int32_t u, first
        cdef Arc* arc
        cdef Arc* end
        self.number.resize(self.graph.literals.size(), -1)
        for i in range(self.graph.touched.size()):
            u = self.graph.touched[i]
            arc, end = new_arcs(self.graph, i), new_arcs_end(self.graph, i)
            while arc < end:
                if owner_of(pieces, arc) < 0:
                    first = self.number_of(u)
                    self.factoring.join(first, self.number_of(arc.first))
                arc += 1
        self.factoring.factor(least_ratio, credit, careful_credit)
        if self.factoring.adjacent.size() > self.nodes.size():
            pieces.report.add_factored(self.factoring, self.nodes)
            self.give_up_factored_edges(pieces)
        for u in self.nodes:
            self.number[u] = -1
        self.nodes.clear()
        return self.factoring.clear()

    cdef int32_t number_of(self, int32_t u) except -1 nogil:
        if self.number[u] < 0:
            self.number[u] = self.factoring.add_node()
            self.nodes.push_back(u)
        return self.number[u]

    cdef int give_up_factored_edges(self, PieceTable pieces) except -1 nogil:
        cdef vector[char]* is_left = &self.factoring.is_marked
        cdef size_t i
        cdef int32_t u, other
        cdef Arc* arc
        cdef Arc* end
        for i in range(self.graph.touched.size()):
            u = self.graph.touched[i]
            if self.number[u] < 0:
                continue
            for other in self.factoring.adjacent[self.number[u]]:
                is_left[0][other] = True
            arc, end = new_arcs(self.graph, i), new_arcs_end(self.graph, i)
            while arc < end:
                if owner_of(pieces, arc) < 0 and not is_left[0][self.number[arc.first]]:
                    if arc.second <= FIRST_PROPOSAL:
                        pieces.candidates[FIRST_PROPOSAL - arc.second].is_contested = True
                    arc.second = FACTORED
                    pieces.unowned -= 1
                    pieces.condensed_pairs += 1
                arc += 1
            for other in self.factoring.adjacent[self.number[u]]:
                is_left[0][other] = False
        return 0
