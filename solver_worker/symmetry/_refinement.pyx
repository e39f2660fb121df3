"""Finds symmetries of a formula, by colour refinement on its graph.

The graph has a node for each literal and for each clause, but a binary clause is just an edge.
To map a to b, single out a in one copy of the colouring and b in another, and refine both. Then
pair off the nodes on which the copies differ, and leave all others in place, as saucy does (Darga,
Sakallah and Markov, 2008). It never backtracks, so it may miss a symmetry.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from solver_worker.analysis._support cimport mixed, to_array

cdef int64_t NEGATION = 1LL << 32  # The weight of the edge to it, which no other edges add up to.
cdef int TRIES = 8


cdef cppclass Colouring:
    # The nodes of a colour stand together in `order`, and the place of the first is its name.
    vector[int32_t] order, place, colour, size
    uint64_t trace  # Of all splits so far. A symmetry can map only between equal traces.


cdef class Refiner:
    cdef int32_t literal_count, nodes
    cdef vector[vector[int32_t]] neighbours
    cdef Colouring base, current, left, right, spare
    cdef vector[int32_t] waiting, touched_colours, touched_in
    cdef vector[uint8_t] is_waiting
    cdef vector[int64_t] weight
    cdef vector[pair[int64_t, int32_t]] touched

    def __init__(self, clauses, mutexes):
        """No clause may repeat."""
        cdef const int32_t[::1] sizes = mutexes.sizes, literals = mutexes.literals
        cdef int64_t start = 0, i
        cdef int32_t row, node, count = len(mutexes)
        self.literal_count = count
        self.neighbours.resize(count + len(clauses))
        for node in range(count):
            for i in range(start, start + sizes[node]):
                self.neighbours[node ^ 1].push_back(literals[i] ^ 1)
            start += sizes[node]
        sizes, literals, start = clauses.sizes, clauses.literals, 0
        for row in range(sizes.shape[0]):
            for i in range(start, start + sizes[row]):
                self.neighbours[count + row].push_back(literals[i])
                self.neighbours[literals[i]].push_back(count + row)
            start += sizes[row]
        self.nodes = self.neighbours.size()
        self.weight.resize(self.nodes)
        self.touched_in.resize(self.nodes)
        self.touched_colours.reserve(self.nodes)
        self.is_waiting.resize(self.nodes)
        self.base.trace = 0
        self.base.size.resize(self.nodes)
        for node in range(self.nodes):
            self.base.order.push_back(node)
            self.base.place.push_back(node)
            self.base.colour.push_back(0 if node < count else count)
            self.base.size[self.base.colour[node]] += 1
            if node == 0 or node == count:
                self.enqueue(node)
        self.refine(&self.base)

    def colours(self, const int32_t[::1] true):
        """Of the literals. Until the next call, symmetries map these true ones to each other."""
        cdef Py_ssize_t i
        self.current = self.base
        for i in range(true.shape[0]):
            self.touch(&self.current, true[i], 1)
        self.refine(&self.current)
        return to_array(self.current.colour)[: self.literal_count]

    def symmetry(self, int32_t source, int32_t target):
        """The literals that one moves, and their images; or None. The two have one colour."""
        cdef bint sparing
        for sparing in (True, False):
            self.left = self.current
            self.right = self.current
            self.single_out(&self.left, source)
            self.single_out(&self.right, target)
            if self.left.trace != self.right.trace:
                return None
            if self.pair_off(sparing) and (symmetry := self.mapping()):
                return symmetry
        return None

    cdef object mapping(self):
        cdef int32_t node, image
        cdef vector[int32_t] moved, images
        for node in range(self.nodes):
            image = self.image(node)
            if image != node:
                if not self.keeps_edges(node, image):
                    return None
                if node < self.literal_count:
                    moved.push_back(node)
                    images.push_back(image)
        return to_array(moved), to_array(images)

    cdef bint pair_off(self, bint sparing) except -1:
        """Until the two sides differ only in colours of one node. `sparing` moves the fewest."""
        cdef int32_t node, colour, other, unpaired
        while True:
            unpaired = -1
            for node in range(self.nodes):
                colour, other = self.left.colour[node], self.right.colour[node]
                if colour != other and self.left.size[colour] > 1:
                    if unpaired < 0 or self.right.size[other] == 1:
                        unpaired = node
                    if self.right.size[other] == 1:
                        break
            if unpaired < 0:
                return True
            if not self.pair_up(unpaired, sparing):
                return False

    cdef bint pair_up(self, int32_t node, bint sparing) except -1:
        """Closes a swap if it can. Otherwise a node nearby that stays put may show the partner."""
        cdef int32_t colour = self.left.colour[node], place
        cdef int32_t other = self.left.order[self.right.colour[node]]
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
            if self.left.colour[other] != colour and <int>partners.size() < TRIES:
                partners.push_back(other)
        self.single_out(&self.left, node)
        self.spare = self.right
        for other in partners:
            self.single_out(&self.right, other)
            if self.left.trace == self.right.trace:
                return True
            self.right = self.spare
        return False

    cdef int32_t nearest_unmoved(self, int32_t start) except -2:
        """Of the nodes that have one colour on both sides, and share it with others."""
        cdef vector[int32_t] reached = vector[int32_t](1, start)
        cdef int32_t node, other, colour, found = -1
        cdef size_t done = 0
        self.weight[start] = 1
        while done < reached.size() and found < 0:
            node = reached[done]
            done += 1
            colour = self.left.colour[node]
            if colour == self.right.colour[node]:
                found = node if self.left.size[colour] > 1 else -1
                continue
            if node < self.literal_count and not self.weight[node ^ 1]:
                self.weight[node ^ 1] = 1
                reached.push_back(node ^ 1)
            for other in self.neighbours[node]:
                if not self.weight[other]:
                    self.weight[other] = 1
                    reached.push_back(other)
        for node in reached:
            self.weight[node] = 0
        return found

    cdef inline int32_t image(self, int32_t node) noexcept:
        cdef int32_t colour = self.left.colour[node]
        return node if colour == self.right.colour[node] else self.right.order[colour]

    cdef bint keeps_edges(self, int32_t node, int32_t image) noexcept:
        cdef int32_t other
        cdef bint kept = node >= self.literal_count or self.image(node ^ 1) == image ^ 1
        for other in self.neighbours[image]:
            self.weight[other] = 1
        for other in self.neighbours[node]:
            kept &= self.weight[self.image(other)] == 1
        for other in self.neighbours[image]:
            self.weight[other] = 0
        return kept

    cdef void single_out(self, Colouring* colouring, int32_t node) except *:
        self.touch(colouring, node, 1)
        self.refine(colouring)

    cdef void enqueue(self, int32_t colour) except *:
        if not self.is_waiting[colour]:
            self.is_waiting[colour] = True
            self.waiting.push_back(colour)

    cdef void refine(self, Colouring* colouring) except *:
        """Splits colours until the nodes of each have equally many neighbours of any colour."""
        cdef vector[int32_t] members
        cdef int32_t colour, node, other
        cdef size_t done = 0
        while True:
            sort(self.touched_colours.begin(), self.touched_colours.end())
            for colour in self.touched_colours:
                self.split(colouring, colour)
            self.touched_colours.clear()
            if done == self.waiting.size():
                break
            colour = self.waiting[done]
            done += 1
            self.is_waiting[colour] = False
            members.assign(
                colouring.order.begin() + colour,
                colouring.order.begin() + colour + colouring.size[colour],
            )
            for node in members:
                if node < self.literal_count:
                    self.touch(colouring, node ^ 1, NEGATION)
                for other in self.neighbours[node]:
                    self.touch(colouring, other, 1)
        self.waiting.clear()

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
        # What the largest part would split follows from the others and the whole (Hopcroft).
        part, largest = colour, colour if self.is_waiting[colour] else largest
        while part < end:
            if part != largest:
                self.enqueue(part)
            part += colouring.size[part]
