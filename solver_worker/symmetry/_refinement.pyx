"""Finds symmetries of a formula, by colour refinement on its graph.

The graph has a node for each literal and for each clause, but a binary clause is just an edge.
To map a to b, single out a in one copy of the colouring and b in another, and refine both. Then
pair off the nodes on which the copies differ, and leave all others in place, as saucy does (Darga,
Sakallah and Markov, 2008). It never backtracks, so it may miss a symmetry.

Splits are undone from a trail, so a search costs what it splits, however large the graph is.
"""

import numpy

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from amobus.formula._arrays cimport mixed, to_array

cdef int64_t NEGATION = 1LL << 32  # The weight of the edge to it, which no other edges add up to.
cdef int TRIES = 8


cdef struct Split:
    int32_t colour, kept, size  # The nodes from place `colour + kept` on got other colours.
    uint64_t trace  # Before it.


cdef cppclass Colouring:
    # The nodes of a colour stand together in `order`, and the place of the first is its name.
    vector[int32_t] order, place, colour, size
    vector[Split] trail
    size_t compared  # How much of the trail has been searched for nodes that differ.
    uint64_t trace  # Of all splits so far. A symmetry can map only between equal traces.


cdef void undo(Colouring* colouring, size_t kept) noexcept:
    cdef Split split
    cdef int32_t place
    while colouring.trail.size() > kept:
        split = colouring.trail.back()
        colouring.trail.pop_back()
        for place in range(split.colour + split.kept, split.colour + split.size):
            colouring.colour[colouring.order[place]] = split.colour
        colouring.size[split.colour], colouring.trace = split.size, split.trace


cdef class Refiner:
    cdef int32_t literal_count, nodes
    cdef vector[int64_t] starts  # Of each node's neighbours.
    cdef vector[int32_t] neighbours
    cdef Colouring left, right  # Between searches they have the same colours, if `is_copied`.
    cdef bint is_copied
    cdef vector[int32_t] differing, unpaired  # Between the two sides. The second is a subset.
    cdef vector[int32_t] waiting, touched_colours, touched_in
    cdef vector[uint8_t] is_waiting, differs
    cdef vector[int64_t] weight
    cdef vector[pair[int64_t, int32_t]] touched

    def __init__(self, clauses, mutexes):
        """No clause may repeat."""
        cdef int32_t node, count = len(mutexes)
        self.literal_count, self.nodes = count, count + len(clauses)
        self.build_graph(clauses, mutexes)
        self.weight.resize(self.nodes)
        self.touched_in.resize(self.nodes)
        self.touched_colours.reserve(self.nodes)
        self.is_waiting.resize(self.nodes)
        self.differs.resize(self.nodes)
        self.left.trace = 0
        self.left.size.resize(self.nodes)
        for node in range(self.nodes):
            self.left.order.push_back(node)
            self.left.place.push_back(node)
            self.left.colour.push_back(0 if node < count else count)
            self.left.size[self.left.colour[node]] += 1
            if node == 0 or node == count:
                self.enqueue(node)

    def settle(self):
        """Does a part of the first refinement. True once it is done, as it must be for the rest."""
        self.refine(&self.left, (self.nodes + self.neighbours.size()) // 2)
        self.left.trail.clear()
        return self.waiting.empty()

    cdef void build_graph(self, clauses, mutexes) except *:
        cdef const int32_t[::1] sizes = mutexes.sizes, literals = mutexes.literals
        cdef int32_t row, node, count = self.literal_count
        cdef const int64_t[::1] uses = numpy.bincount(clauses.literals, minlength=count)
        cdef vector[int64_t] ends
        cdef int64_t start = 0, i
        self.starts.push_back(0)
        for node in range(count):
            self.starts.push_back(self.starts.back() + sizes[node ^ 1] + uses[node])
        self.neighbours.resize(self.starts.back() + len(clauses.literals))
        ends = self.starts
        for node in range(count):
            for i in range(start, start + sizes[node]):
                self.neighbours[ends[node ^ 1]] = literals[i] ^ 1
                ends[node ^ 1] += 1
            start += sizes[node]
        sizes, literals, start = clauses.sizes, clauses.literals, 0
        for row in range(sizes.shape[0]):
            for i in range(start, start + sizes[row]):
                self.neighbours[self.starts[count] + i] = literals[i]
                self.neighbours[ends[literals[i]]] = count + row
                ends[literals[i]] += 1
            start += sizes[row]
            self.starts.push_back(self.starts[count] + start)

    def set_apart(self, const int32_t[::1] literals):
        """From now on, symmetries map these to each other."""
        cdef Py_ssize_t i
        for i in range(literals.shape[0]):
            self.touch(&self.left, literals[i], 1)
        self.refine(&self.left)
        self.is_copied = False

    def reset(self):
        """Forgets what was set apart."""
        undo(&self.left, 0)
        self.is_copied = False

    def colours(self):
        """Of the literals."""
        cdef vector[int32_t] colours
        colours.assign(self.left.colour.begin(), self.left.colour.begin() + self.literal_count)
        return to_array(colours)

    def uniform_clauses(self, const int32_t[::1] values):
        """The places of the open clauses whose open literals have one colour."""
        cdef vector[int32_t] found
        cdef int32_t node, literal, colour
        cdef int64_t i
        for node in range(self.literal_count, self.nodes):
            colour = -1
            for i in range(self.starts[node], self.starts[node + 1]):
                literal = self.neighbours[i]
                if values[literal] < 0:
                    continue
                if values[literal] > 0 or 0 <= colour != self.left.colour[literal]:
                    break
                colour = self.left.colour[literal]
            else:
                found.push_back(node - self.literal_count)
        return to_array(found)

    def symmetry(self, const int32_t[::1] sources, const int32_t[::1] targets):
        """One that maps each source to its target: the literals it moves, and their images."""
        cdef size_t root = self.left.trail.size()
        cdef bint sparing
        cdef int32_t node
        if not self.is_copied:
            self.right, self.is_copied = self.left, True
        for sparing in (True, False):
            self.left.compared = self.right.compared = root
            try:
                if not self.match(sources, targets):
                    return None
                if self.pair_off(sparing) and (symmetry := self.mapping()):
                    return symmetry
            finally:
                undo(&self.left, root)
                undo(&self.right, root)
                for node in self.differing:
                    self.differs[node] = False
                self.differing.clear()
                self.unpaired.clear()
        return None

    cdef bint match(self, const int32_t[::1] sources, const int32_t[::1] targets) except -1:
        cdef Py_ssize_t i
        for i in range(sources.shape[0]):
            if self.left.colour[sources[i]] != self.right.colour[targets[i]]:
                return False
            self.single_out(&self.left, sources[i])
            self.single_out(&self.right, targets[i])
            if self.left.trace != self.right.trace:
                return False
        return True

    cdef object mapping(self):
        cdef int32_t node, image
        cdef vector[int32_t] moved, images
        for node in self.differing:
            image = self.image(node)
            if not self.keeps_edges(node, image):
                return None
            if node < self.literal_count:
                moved.push_back(node)
                images.push_back(image)
        return to_array(moved), to_array(images)

    cdef bint pair_off(self, bint sparing) except -1:
        """Until the two sides differ only in colours of one node. `sparing` moves the fewest."""
        cdef int32_t node
        while True:
            self.compare(&self.left)
            self.compare(&self.right)
            node = self.next_unpaired()
            if node < 0:
                return True
            if not self.pair_up(node, sparing):
                return False

    cdef void compare(self, Colouring* colouring) except *:
        """Notes the nodes that its latest splits made differ. Later splits keep them so."""
        cdef Split split
        cdef int32_t place, node
        while colouring.compared < colouring.trail.size():
            split = colouring.trail[colouring.compared]
            colouring.compared += 1
            for place in range(split.colour + split.kept, split.colour + split.size):
                node = colouring.order[place]
                if self.left.colour[node] != self.right.colour[node] and not self.differs[node]:
                    self.differs[node] = True
                    self.differing.push_back(node)
                    self.unpaired.push_back(node)

    cdef int32_t next_unpaired(self) except -2:
        """The lowest, so literals come before clauses. One that may close a swap goes first."""
        cdef int32_t node, lowest = self.nodes, closing = self.nodes
        cdef size_t kept = 0
        for node in self.unpaired:
            if self.left.size[self.left.colour[node]] > 1:
                self.unpaired[kept] = node
                kept += 1
                lowest = min(lowest, node)
                if node < closing and self.right.size[self.right.colour[node]] == 1:
                    closing = node
        self.unpaired.resize(kept)
        return -1 if not kept else closing if closing < self.nodes else lowest

    cdef bint pair_up(self, int32_t node, bint sparing) except -1:
        """Closes a swap if it can. Otherwise a node nearby that stays put may show the partner."""
        cdef int32_t colour = self.left.colour[node], place
        cdef int32_t other = self.left.order[self.right.colour[node]]
        cdef size_t before = self.right.trail.size()
        cdef vector[int32_t] partners
        if self.right.size[self.right.colour[node]] == 1:
            if self.right.colour[other] == colour:
                partners.push_back(other)
        elif sparing and (other := self.nearest_unmoved(node)) >= 0:
            self.single_out(&self.left, other)
            self.single_out(&self.right, other)
            return self.left.trace == self.right.trace
        for place in range(colour, colour + self.right.size[colour]):
            other = self.right.order[place]
            if self.left.colour[other] != colour:
                partners.push_back(other)
                if <int>partners.size() == TRIES:
                    break
        self.single_out(&self.left, node)
        for other in partners:
            self.single_out(&self.right, other)
            if self.left.trace == self.right.trace:
                return True
            undo(&self.right, before)
        return False

    cdef int32_t nearest_unmoved(self, int32_t start) except -2:
        """Of the nodes that have one colour on both sides, and share it with others."""
        cdef vector[int32_t] reached
        cdef int32_t node, colour, found = -1
        cdef size_t done = 0, layer_end
        cdef int64_t i
        self.reach(start, reached)
        while done < reached.size() and found < 0:
            layer_end = reached.size()
            while done < layer_end:
                node = reached[done]
                done += 1
                colour = self.left.colour[node]
                if colour == self.right.colour[node]:
                    if self.left.size[colour] > 1 and (found < 0 or self.is_safer(node, found)):
                        found = node
                elif found < 0:
                    for i in range(self.starts[node], self.starts[node + 1]):
                        self.reach(self.neighbours[i], reached)
        for node in reached:
            self.weight[node] = 0
        return found

    cdef inline void reach(self, int32_t node, vector[int32_t]& reached) except *:
        """A literal's negation is as near as the literal."""
        if not self.weight[node]:
            self.weight[node] = 1
            reached.push_back(node)
            if node < self.literal_count:
                self.weight[node ^ 1] = 1
                reached.push_back(node ^ 1)

    cdef inline bint is_safer(self, int32_t node, int32_t other) noexcept:
        """To pin a node that the simplest symmetry moves within its colour would drag others along.

        Such a node stands for a pair of things, so it has a large colour, or few neighbours.
        """
        cdef int32_t size = self.left.size[self.left.colour[node]]
        cdef int32_t other_size = self.left.size[self.left.colour[other]]
        if size != other_size:
            return size < other_size
        return (
            self.starts[node + 1] - self.starts[node] > self.starts[other + 1] - self.starts[other]
        )

    cdef inline int32_t image(self, int32_t node) noexcept:
        cdef int32_t colour = self.left.colour[node]
        return node if colour == self.right.colour[node] else self.right.order[colour]

    cdef bint keeps_edges(self, int32_t node, int32_t image) noexcept:
        cdef int64_t i
        cdef bint kept = node >= self.literal_count or self.image(node ^ 1) == image ^ 1
        for i in range(self.starts[image], self.starts[image + 1]):
            self.weight[self.neighbours[i]] = 1
        for i in range(self.starts[node], self.starts[node + 1]):
            kept &= self.weight[self.image(self.neighbours[i])] == 1
        for i in range(self.starts[image], self.starts[image + 1]):
            self.weight[self.neighbours[i]] = 0
        return kept

    cdef void single_out(self, Colouring* colouring, int32_t node) except *:
        self.touch(colouring, node, 1)
        self.refine(colouring)

    cdef void enqueue(self, int32_t colour) except *:
        if not self.is_waiting[colour]:
            self.is_waiting[colour] = True
            self.waiting.push_back(colour)

    cdef void refine(self, Colouring* colouring, int64_t steps=INT64_MAX) except *:
        """Splits colours until the nodes of each have equally many neighbours of any colour."""
        cdef vector[int32_t] members
        cdef int32_t colour, node
        cdef int64_t i
        while True:
            sort(self.touched_colours.begin(), self.touched_colours.end())
            for colour in self.touched_colours:
                self.split(colouring, colour)
            self.touched_colours.clear()
            if self.waiting.empty() or steps < 0:
                break
            colour = self.waiting.back()  # Its nodes are still in the cache.
            self.waiting.pop_back()
            self.is_waiting[colour] = False
            members.assign(
                colouring.order.begin() + colour,
                colouring.order.begin() + colour + colouring.size[colour],
            )
            for node in members:
                steps -= 1 + self.starts[node + 1] - self.starts[node]
                if node < self.literal_count:
                    self.touch(colouring, node ^ 1, NEGATION)
                for i in range(self.starts[node], self.starts[node + 1]):
                    self.touch(colouring, self.neighbours[i], 1)

    cdef inline void touch(self, Colouring* colouring, int32_t node, int64_t weight) noexcept:
        """Touched nodes gather at the end of their colour, so a split need not see the others."""
        cdef int32_t colour = colouring.colour[node], place, displaced
        if colouring.size[colour] == 1:
            return
        if self.weight[node] == 0:
            if self.touched_in[colour] == 0:
                self.touched_colours.push_back(colour)
            self.touched_in[colour] += 1
            place = colour + colouring.size[colour] - self.touched_in[colour]
            displaced = colouring.order[place]
            colouring.order[colouring.place[node]] = displaced
            colouring.place[displaced] = colouring.place[node]
            colouring.order[place], colouring.place[node] = node, place
        self.weight[node] += weight

    cdef void split(self, Colouring* colouring, int32_t colour) except *:
        cdef int32_t end = colour + colouring.size[colour], first = end - self.touched_in[colour]
        cdef int32_t place, node, part = colour, largest = colour
        cdef int64_t weight, last_weight = 0
        cdef bint alike = True
        cdef Split split = Split(colour, 0, end - colour, colouring.trace)
        self.touched.clear()
        for place in range(first, end):
            node = colouring.order[place]
            self.touched.push_back(pair[int64_t, int32_t](self.weight[node], node))
            alike &= self.weight[node] == self.touched[0].first
            self.weight[node] = 0
        self.touched_in[colour] = 0
        if alike and first == colour:
            return
        if not alike:
            sort(self.touched.begin(), self.touched.end())
        colouring.size[colour] = first - colour
        for place in range(first, end):
            weight, node = self.touched[place - first].first, self.touched[place - first].second
            if weight != last_weight:
                part, last_weight = place, weight
                colouring.size[part] = 0
                colouring.trace = mixed(colouring.trace + mixed(weight) + part)
            colouring.order[place], colouring.place[node] = node, place
            colouring.colour[node] = part
            colouring.size[part] += 1
            if colouring.size[part] > colouring.size[largest]:
                largest = part
        split.kept = colouring.size[colour]
        colouring.trail.push_back(split)
        # What the largest part would split follows from the others and the whole (Hopcroft).
        part, largest = colour, colour if self.is_waiting[colour] else largest
        while part < end:
            if part != largest:
                self.enqueue(part)
            part += colouring.size[part]
