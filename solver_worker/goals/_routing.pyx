"""A local search that routes one agent at a time, on the cheapest way around the others.

A clash gets dearer wherever it persists, as in McMurchie and Ebeling's PathFinder. The routes only
guide a solver's decisions, so constraints that are not seen here can do no harm.

An *item* is something that a route uses: a literal, or an edge that clauses forbid beside another.
Such edges are numbered after the literals.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int8_t
from libcpp.algorithm cimport sort

from amobus.formula._arrays cimport below, mixed
from solver_worker.goals._lists cimport Span, enlist, row
from solver_worker.goals._paths cimport NO_NODE
from solver_worker.goals._propagation cimport NO_CLAUSE, Propagation, given_clause, literals

cdef enum:
    NO_EDGE = -1
    MOST_PATIENCE = 10  # Ticks for each edge, by which better routes prolong its turn.

# In steps of delay. A clash starts out cheaper than one, so that only few agents are late.
cdef float FIRST_PRICE = 0.3, PRICE_RISE = 0.2, NOISE = 1e-6
cdef float NO_GOAL = 30  # For a way that ends elsewhere, where a move may have been missed.
cdef float LOYALTY = 0.002  # To the last model, so that a lazy loop meets few new collisions.


@cython.final
cdef class Router:
    def __init__(self, Paths paths, uint64_t seed):
        cdef int32_t agent
        self.paths, self.random, self.edge_mutexes = paths, mixed(seed), Lists(is_symmetric=True)
        self.find_edge_items()
        self.delays = Delays(paths, self.edge_items)
        self.uses.resize(self.delays.of_item.size())
        self.ways.resize(paths.literal_of.size())
        self.best_next.resize(paths.literal_of.size(), NO_NODE)
        self.routes.resize(paths.agents())
        for agent in range(paths.agents()):
            self.order.push_back(agent)
        self.best_clashes, self.patience = INT64_MAX, 1

    cdef int find_edge_items(self) except -1:
        """An edge may imply a literal, such as a cell's direction, or exclude another edge."""
        cdef Propagation state = self.paths.state
        cdef int32_t literal, node, one, other, rest = 0, first_edge = state.values.size()
        cdef int32_t clause = given_clause(state, NO_CLAUSE)
        cdef vector[int32_t] nodes
        self.edge_items.resize(self.paths.successors.entries.size())
        self.edge_mutexes.pending.reserve(state.arena.size() // 3)  # Two for a clause of four.
        while clause:
            nodes.clear()
            for literal in literals(state, clause):
                node = self.paths.node_of[literal ^ 1]
                if node == NO_NODE:
                    rest = literal
                else:
                    nodes.push_back(node)
            sort(nodes.begin(), nodes.end())
            one = self.edge(nodes[0], nodes[1]) if nodes.size() > 1 else NO_EDGE
            if one != NO_EDGE and nodes.size() == 2 and literals(state, clause).size() == 3:
                self.edge_items[one] = rest
            elif one != NO_EDGE and nodes.size() == 4 == literals(state, clause).size():
                other = self.edge(nodes[2], nodes[3])
                if other != NO_EDGE:
                    enlist(self.edge_mutexes, one, other)
                    self.edge_items[one] = first_edge + one
                    self.edge_items[other] = first_edge + other
            clause = given_clause(state, clause)
        return self.edge_mutexes.seal(self.edge_items.size())

    cdef int32_t edge(self, int32_t node, int32_t successor) noexcept:
        cdef int32_t other, edge = self.paths.successors.starts[node]
        for other in row(self.paths.successors, node):
            if other == successor:
                return edge
            edge += 1
        return NO_EDGE

    cdef bint improve(self, int64_t ticks) except -1:
        """Until it has had so many in all. True at routes with no clash and the least delay."""
        cdef int64_t edges = self.edge_items.size()
        cdef size_t item
        while self.ticks < max(ticks, self.patience):
            self.sweep()
            if self.keep_if_best():
                self.patience = self.ticks + edges + min(self.ticks, MOST_PATIENCE * edges)
                if not self.clashes:
                    return True
            elif not self.clashes:  # Some agents will now give up their detours, and clash again.
                for item in range(self.uses.size()):
                    self.uses[item].history /= 2
                self.ticks += self.uses.size() // 16
        return False

    cdef int sweep(self) except -1:
        """In random order, it reroutes the agents that clash, or all if none does."""
        cdef int32_t item, place, other, agents = self.order.size()
        cdef bint is_due
        for place in range(agents):
            other = place + below(&self.random, agents - place)
            self.order[place], self.order[other] = self.order[other], self.order[place]
            is_due = not self.clashes
            for item in self.routes[self.order[place]]:
                if self.uses[item].clashes:
                    self.uses[item].history += PRICE_RISE
                    is_due = True
            if is_due:
                self.reroute(self.order[place])
        return 0

    cdef bint keep_if_best(self) noexcept:
        cdef int32_t agent, item, node
        cdef int64_t delay = 0
        self.clashes = 0
        for agent in self.order:
            delay += self.ways[self.paths.starts[agent]].delay
            self.ticks += self.routes[agent].size()
            for item in self.routes[agent]:
                self.clashes += self.uses[item].clashes
        if self.clashes > self.best_clashes:
            return False
        if self.clashes == self.best_clashes and delay >= self.best_delay:
            return False
        self.best_clashes, self.best_delay = self.clashes, delay
        for node in range(<int32_t>self.ways.size()):
            if self.ways[node].edge != NO_EDGE:
                self.best_next[node] = self.paths.successors.entries[self.ways[node].edge]
        return True

    cdef void find_ways(self, int32_t agent) noexcept:
        """Backwards in time. A way's delay is the largest on it, and its prices add up."""
        cdef Lists successors = self.paths.successors
        cdef int32_t* delays = self.delays.of_item.data()
        cdef int8_t* values = self.paths.state.values.data()
        cdef int8_t* last_model = self.paths.state.last_model.data()
        cdef int32_t first = self.paths.starts[agent], end = self.paths.starts[agent + 1]
        cdef int32_t node, literal, edge, item
        cdef uint64_t noise = below(&self.random, 2**31) | 1
        cdef Way best, way
        for node in reversed(range(first, end)):
            literal = self.paths.literal_of[node]
            best = Way(0 if values[literal] > 0 else NO_GOAL, delays[literal], NO_EDGE)
            for edge in range(successors.starts[node], successors.starts[node + 1]):
                item, way = self.edge_items[edge], self.ways[successors.entries[edge]]
                noise = noise * 6364136223846793005ULL + 1
                way.price += price(self.uses[item]) + NOISE * (noise >> 54)
                way.delay, way.edge = max(delays[literal], delays[item], way.delay), edge
                if best.edge == NO_EDGE or way.price + way.delay < best.price + best.delay:
                    best = way
            best.price += price(self.uses[literal]) - LOYALTY * last_model[literal]
            self.ways[node] = best
        self.ticks += (successors.starts[end] - successors.starts[first]) // 2

    cdef int reroute(self, int32_t agent) except -1:
        cdef int32_t edge, node = self.paths.starts[agent]
        self.occupy(agent, -1)
        self.find_ways(agent)
        self.routes[agent].assign(1, self.paths.literal_of[node])
        while self.ways[node].edge != NO_EDGE:
            edge = self.ways[node].edge
            node = self.paths.successors.entries[edge]
            if self.edge_items[edge]:
                self.routes[agent].push_back(self.edge_items[edge])
            self.routes[agent].push_back(self.paths.literal_of[node])
        self.occupy(agent, 1)
        return 0

    cdef void occupy(self, int32_t agent, int32_t change) noexcept:
        cdef int32_t item, other, first_edge = self.paths.happens.size()
        cdef Span others
        cdef Use* uses
        for item in self.routes[agent]:
            if item < first_edge:
                others, uses = row(self.paths.state.mutexes, item), self.uses.data()
            else:
                others, uses = row(self.edge_mutexes, item - first_edge), &self.uses[first_edge]
            self.ticks += others.size() // 2
            for other in others:
                uses[other].clashes += change


cdef inline float price(Use use) noexcept:
    return use.clashes * (FIRST_PRICE + use.history)
