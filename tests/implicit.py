"""Formulas whose mutexes the encoder has left implicit."""

from itertools import combinations, pairwise, product

from pysat.card import CardEnc, EncType


def values_of(choices, size):
    return [list(range(c * size + 1, (c + 1) * size + 1)) for c in range(choices)]


def frequencies(chance, stations=4, channels=10):
    """Neighbours keep their distance. Nothing says that a station has just one channel."""
    has = values_of(stations, channels)
    clauses = list(has)
    for one, other in combinations(has, 2):
        gap = chance.randint(3, 4)
        near = ((a, b) for a, b in product(range(channels), repeat=2) if abs(a - b) < gap)
        clauses += [[-one[a], -other[b]] for a, b in near]
    return clauses


def with_counters(chance, vertices=6, colours=5):
    """A colouring in which every clique, and every choice, has an encoding of binary clauses."""
    has = values_of(vertices, colours)
    cliques = [chance.sample(has, chance.randint(4, vertices)) for _ in range(2)]
    clauses, last = list(has), vertices * colours
    for literals in [*has, *(row for clique in cliques for row in zip(*clique, strict=True))]:
        kind = chance.choice([EncType.seqcounter, EncType.bitwise])
        encoded = CardEnc.atmost(list(literals), 1, last, encoding=kind)
        clauses, last = clauses + encoded.clauses, max(last, encoded.nv)
    return clauses


def rooms(lectures, periods, places):
    """No two lectures have both the same period and the same room."""
    when = values_of(lectures, periods)
    where = [[x + lectures * periods for x in row] for row in values_of(lectures, places)]
    clauses = when + where
    for i, j in combinations(range(lectures), 2):
        slots = product(range(periods), range(places))
        clauses += [[-when[i][t], -where[i][r], -when[j][t], -where[j][r]] for t, r in slots]
    return clauses


def tour(edges, nodes):
    """A Hamiltonian circuit. Each node has a position in unary, and an arc adds one to it."""
    arcs = {arc: n for n, arc in enumerate([*edges, *((b, a) for a, b in edges)], 1)}
    at = [[x + len(arcs) for x in row] for row in values_of(nodes, nodes)]
    clauses = [[at[0][0]]]
    for node, side in product(range(nodes), (0, 1)):
        choice = [x for arc, x in arcs.items() if arc[side] == node]
        clauses += [choice, *([-a, -b] for a, b in combinations(choice, 2))]
    for (tail, head), x in arcs.items():
        if head:
            clauses += [[-x, -a, b] for a, b in zip(at[tail], at[head][1:], strict=False)]
            clauses.append([-x, -at[tail][-1]])
        else:
            clauses += [[-x, -a] for a in at[tail][:-1]]
    # Round a subtour the positions would rise for ever, so each node must have one.
    return clauses + at, arcs


def ring_with_chords(chance, nodes):
    order = chance.sample(range(nodes), nodes)
    edges = {frozenset(pair) for pair in pairwise([*order, order[0]])}
    edges |= {frozenset(chance.sample(order, 2)) for _ in range(2 * nodes)}
    return sorted(tuple(sorted(edge)) for edge in edges)
