"""Looks at the mutexes within a choice, and at the block of them between two choices."""

import numpy

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from amobus.formula._arrays cimport to_array
from amobus.formula._bits cimport popcount, set_bit
from clusterer.covering._pieces cimport FACTORED
from clusterer.graph._graph cimport Arc, Graph, Nodes, adjacent, arcs_end, degree, seek

cdef enum:
    # A band takes two clauses of three literals a value, so a narrower one is smaller as pairs.
    LEAST_WIDTH = 4
    REFUND_PER_EDGE = 32  # Steps that a clause gets back if it is a choice.
    MAX_ORDERING_BITS = 1 << 29

cdef struct Row:  # What one value excludes of another choice, by their places there.
    int32_t count, low, high
    int64_t total


cdef class Blocks:
    """Of a graph that has no staged edges, until it gets more."""

    cdef Graph graph
    cdef vector[Nodes] choices
    cdef vector[int32_t] choice_of, place_of  # By node. The choice is -1 if it has none.
    cdef vector[uint8_t] is_reached
    cdef Nodes others, reached, excluded
    cdef int64_t steps

    def __cinit__(self, Graph graph):
        self.graph = graph
        self.choice_of.assign(graph.literals.size(), -1)
        self.place_of.resize(graph.literals.size())
        self.is_reached.resize(graph.literals.size())

    def neighbours(self, int32_t literal):
        cdef Nodes literals
        cdef int32_t node
        self.graph.neighbours(self.graph.find(literal), self.others)
        for node in self.others:
            literals.push_back(self.graph.literals[node])
        return to_array(literals)

    def are_triangles(self, const int32_t[::1] triples):
        cdef uint8_t[::1] found = numpy.zeros(triples.shape[0] // 3, numpy.uint8)
        cdef Graph graph = self.graph
        cdef Py_ssize_t i
        cdef int32_t a, b, c
        for i in range(found.shape[0]):
            a, b = graph.find(triples[3 * i]), graph.find(triples[3 * i + 1])
            c = graph.find(triples[3 * i + 2])
            found[i] = adjacent(graph, a, b) and adjacent(graph, a, c) and adjacent(graph, b, c)
        return numpy.asarray(found).view(numpy.bool_)

    def exclusive(self, clauses, int64_t credit):
        """For each clause: 1 if its literals are a clique, 2 if binary clauses make them one."""
        cdef const int32_t[::1] sizes = clauses.sizes, literals = clauses.literals
        cdef vector[int32_t] kinds = vector[int32_t](sizes.shape[0])
        cdef vector[uint8_t] is_taken = vector[uint8_t](self.choice_of.size())
        cdef Nodes nodes
        cdef int64_t start = 0, row, i, degrees, before, refund
        cdef int32_t node
        self.steps, is_taken[0] = 0, True
        with nogil:
            for row in range(sizes.shape[0]):
                nodes.clear()
                degrees = 0
                for i in range(start, start + sizes[row]):
                    node = self.graph.find(literals[i])
                    if is_taken[node]:
                        break
                    nodes.push_back(node)
                    degrees += degree(self.graph, node)
                start += sizes[row]
                if <int32_t>nodes.size() < sizes[row] or degrees < LEAST_WIDTH * sizes[row]:
                    continue
                before, refund = self.steps, REFUND_PER_EDGE * degrees
                kinds[row] = self.kind_of(nodes, credit + refund)
                if kinds[row]:
                    self.steps = max(before, self.steps - refund)
                    for node in nodes:
                        is_taken[node] = True
                if self.steps > credit:
                    break
        return to_array(kinds)

    cdef int kind_of(self, Nodes& nodes, int64_t most_steps) except -1 nogil:
        """It walks a counter once for each value, which only many mutexes can repay."""
        cdef int32_t node, other
        cdef int kind = 1
        cdef size_t met, done
        self.graph.mark(nodes, True)
        for node in nodes:
            met, done = 0, 0
            self.reached.assign(1, node)  # What it makes true, and has mutexes.
            while done < self.reached.size() and met + 1 < nodes.size():
                kind = 2 if done else kind
                self.graph.neighbours(self.reached[done], self.others)
                self.steps += 1 + self.others.size()
                if done == 0:
                    for other in self.others:
                        met += self.graph.place[other] != 0
                    if met + 1 == nodes.size():
                        break
                    met = 0
                done += 1
                for other in self.others:
                    if not self.is_reached[other]:
                        self.is_reached[other] = True
                        self.excluded.push_back(other)
                        met += self.graph.place[other] != 0 and other != node
                        if other := self.graph.find(-self.graph.literals[other]):
                            self.reached.push_back(other)
            for other in self.excluded:
                self.is_reached[other] = False
            self.excluded.clear()
            if met + 1 < nodes.size() or self.steps > most_steps:
                kind = 0
                break
        self.graph.mark(nodes, False)
        return kind

    def choose(self, choices):
        """No literal may be in two of them."""
        cdef const int32_t[::1] sizes = choices.sizes, literals = choices.literals
        cdef int32_t choice, place, node
        cdef int64_t at = 0
        self.choices.assign(sizes.shape[0], Nodes())
        self.choice_of.assign(self.choice_of.size(), -1)
        for choice in range(sizes.shape[0]):
            for place in range(sizes[choice]):
                node, at = self.graph.find(literals[at]), at + 1
                self.choices[choice].push_back(node)
                self.choice_of[node], self.place_of[node] = choice, place

    def classify(self):
        """The bands with their lows and highs, the matchings with their partners, and for each
        choice its mutexes in bands and those in wide blocks of neither kind."""
        cdef size_t count = self.choices.size()
        cdef vector[int32_t] bands, lows, highs, matchings, partners, met
        cdef vector[int64_t] edges = vector[int64_t](count), first = vector[int64_t](count, -1)
        cdef int64_t[:, ::1] tallies = numpy.zeros((2, count), numpy.int64)
        cdef vector[Row] rows
        cdef int32_t a, b, size, width, kind
        with nogil:
            for a in range(<int32_t>count):
                size = self.choices[a].size()
                self.count_edges(a, edges, met)
                for b in met:
                    if 2 * edges[b] >= LEAST_WIDTH * (size + <int64_t>self.choices[b].size()):
                        first[b] = rows.size()
                        rows.insert(rows.end(), <size_t>size, Row(0, 0, 0, 0))
                if not rows.empty():
                    self.fill_rows(a, first, rows.data())
                for b in met:
                    if first[b] >= 0:
                        width = self.choices[b].size()
                        kind = as_band(&rows[first[b]], size, width, lows, highs)
                        if kind:
                            bands.push_back(a)
                            bands.push_back(b if kind > 0 else ~b)
                        if not kind and as_matching(&rows[first[b]], size, width, partners):
                            matchings.push_back(a)
                            matchings.push_back(b)
                        else:
                            tallies[kind == 0, a] += edges[b]
                            tallies[kind == 0, b] += edges[b]
                    edges[b], first[b] = 0, -1
                rows.clear()
        found = to_array(bands), to_array(lows), to_array(highs)
        return (*found, to_array(matchings), to_array(partners), *numpy.asarray(tallies))

    cdef int count_edges(self, int32_t a, vector[int64_t]& edges, Nodes& met) except -1 nogil:
        cdef int32_t node, other, b
        met.clear()
        for node in self.choices[a]:
            self.graph.neighbours(node, self.others)
            for other in self.others:
                if (b := self.choice_of[other]) > a:
                    if edges[b] == 0:
                        met.push_back(b)
                    edges[b] += 1
        return 0

    cdef int fill_rows(self, int32_t a, vector[int64_t]& first, Row* rows) except -1 nogil:
        cdef int32_t node, other, b
        for node in self.choices[a]:
            self.graph.neighbours(node, self.others)
            for other in self.others:
                if (b := self.choice_of[other]) > a and first[b] >= 0:
                    extend(rows + first[b] + self.place_of[node], self.place_of[other])
        return 0

    def claim_intervals(self, const int32_t[::1] choices):
        """Literals of no choice that exclude a run of values: flat, with the choice and the run."""
        cdef vector[Row] rows = vector[Row](self.choice_of.size())
        cdef vector[int32_t] found, met
        cdef int32_t choice, node, other, place
        cdef Py_ssize_t i
        with nogil:
            for i in range(choices.shape[0]):
                choice = choices[i]
                for node in self.choices[choice]:
                    self.graph.neighbours(node, self.others)
                    for other in self.others:
                        if self.choice_of[other] < 0:
                            if rows[other].count == 0:
                                met.push_back(other)
                            extend(&rows[other], self.place_of[node])
                for other in met:
                    if rows[other].count == rows[other].high - rows[other].low > 1:
                        found.push_back(self.graph.literals[other])
                        found.push_back(choice)
                        found.push_back(rows[other].low)
                        found.push_back(rows[other].high)
                        for place in range(rows[other].low, rows[other].high):
                            claim_edge(self.graph, other, self.choices[choice][place])
                    rows[other] = Row(0, 0, 0, 0)
                met.clear()
        return to_array(found)

    def order(self, int32_t choice):
        """Its places in a line where neighbours differ least in what they exclude.

        Along a band, two values differ more the further apart they lie. So the line grows at
        whichever end has the nearest value that is left.
        """
        cdef Nodes* nodes = &self.choices[choice]
        cdef size_t size = nodes.size(), words, i, end
        cdef vector[uint64_t] bits
        cdef Nodes columns, left
        cdef vector[Nodes] lines = vector[Nodes](2)
        cdef int32_t other
        cdef int64_t[2] nearest, distance
        with nogil:
            for i in range(size):
                self.graph.neighbours(nodes[0][i], self.others)
                for other in self.others:
                    if self.choice_of[other] not in (-1, choice) and not self.graph.place[other]:
                        if columns.size() * size < MAX_ORDERING_BITS:
                            columns.push_back(other)
                            self.graph.place[other] = columns.size()
            words = columns.size() // 64 + 1
            bits.resize(size * words)
            for i in range(size):
                left.push_back(i)
                self.graph.neighbours(nodes[0][i], self.others)
                for other in self.others:
                    if self.graph.place[other]:
                        set_bit(&bits[i * words], self.graph.place[other] - 1)
            self.graph.mark(columns, False)
            lines[0].push_back(left.back())
            lines[1] = lines[0]
            left.pop_back()
            while not left.empty():
                for end in range(2):
                    other = lines[end].back()
                    nearest[end] = find_nearest(bits.data(), words, other, left, &distance[end])
                end = distance[1] < distance[0]
                lines[end].push_back(left[nearest[end]])
                left[nearest[end]] = left.back()
                left.pop_back()
        return numpy.append(to_array(lines[0])[:0:-1], to_array(lines[1]))

    def claim(self, partners):
        """Takes the edges between each choice and those in its row out of the cover's hands."""
        cdef const int32_t[::1] sizes = partners.sizes, others = partners.literals
        cdef vector[int32_t] claimed_by = vector[int32_t](sizes.shape[0] + 1, -1)
        cdef int64_t start = 0, i, edges = 0
        cdef int32_t choice, node
        cdef Arc* arc
        with nogil:
            for choice in range(sizes.shape[0]):
                for i in range(start, start + sizes[choice]):
                    claimed_by[others[i] + 1] = choice
                start += sizes[choice]
                for node in self.choices[choice]:
                    arc = self.graph.arcs[node].data()
                    while arc < arcs_end(self.graph, node):
                        if claimed_by[self.choice_of[arc.first] + 1] == choice:
                            arc.second = FACTORED
                            edges += 1
                        arc += 1
        return edges


cdef inline void extend(Row* row, int32_t place) noexcept nogil:
    row.low = min(row.low, place) if row.count else place
    row.high = max(row.high, place + 1)
    row.count += 1
    row.total += place


cdef inline void claim_edge(Graph graph, int32_t u, int32_t v) noexcept nogil:
    u, v = min(u, v), max(u, v)
    seek(graph.arcs[u].data(), arcs_end(graph, u), v).second = FACTORED


cdef int as_band(Row* rows, int32_t size, int32_t width, Nodes& lows, Nodes& highs) except -2 nogil:
    """1 if it rises, -1 if it does so with the other choice reversed, and otherwise 0."""
    cdef size_t before = lows.size()
    cdef int32_t i, low, high
    cdef int direction
    for direction in range(1, -2, -2):
        low = high = 0
        for i in range(size):
            if rows[i].count == 0:
                low = high
            elif rows[i].count != rows[i].high - rows[i].low:
                break
            elif direction > 0 and rows[i].low >= low and rows[i].high >= high:
                low, high = rows[i].low, rows[i].high
            elif direction < 0 and width - rows[i].high >= low and width - rows[i].low >= high:
                low, high = width - rows[i].high, width - rows[i].low
            else:
                break
            lows.push_back(low)
            highs.push_back(high)
        else:
            return direction
        lows.resize(before)
        highs.resize(before)
    return 0


cdef bint as_matching(Row* rows, int32_t size, int32_t width, Nodes& partners) except -1 nogil:
    """Whether each value leaves at most one of the other choice, and no two leave the same."""
    cdef vector[uint8_t] is_left = vector[uint8_t](width)
    cdef size_t before = partners.size()
    cdef int32_t i, partner
    for i in range(size):
        partner = -1
        if rows[i].count == width - 1:
            partner = <int64_t>width * (width - 1) // 2 - rows[i].total
        if rows[i].count < width - 1 or (partner >= 0 and is_left[partner]):
            partners.resize(before)
            return False
        if partner >= 0:
            is_left[partner] = True
        partners.push_back(partner)
    return True


cdef size_t find_nearest(
    const uint64_t* bits, size_t words, int32_t row, Nodes& among, int64_t* least
) noexcept nogil:
    cdef size_t i, word, best = 0
    cdef int64_t distance
    least[0] = 64 * words + 1
    for i in range(among.size()):
        distance = 0
        for word in range(words):
            distance += popcount(bits[row * words + word] ^ bits[among[i] * words + word])
            if distance >= least[0]:
                break
        else:
            best, least[0] = i, distance
    return best
