"""Small plans and path-finding problems, in the encodings that planners use."""

import itertools
from collections import defaultdict

from pysat.card import CardEnc, EncType


def numbering():
    return defaultdict(itertools.count(1).__next__)


def deliveries(random, places=4, trucks=2, parcels=3):
    """The actions, the first state and the goals. An action needs, adds and deletes facts."""
    roads = {(p, random.randrange(p)) for p in range(1, places)} | {(0, places - 1)}
    actions = []
    for truck in (f"truck{n}" for n in range(trucks)):
        for a, b in sorted(roads | {road[::-1] for road in roads}):
            actions.append(([(truck, a)], [(truck, b)], [(truck, a)]))
        for parcel, place in itertools.product(range(parcels), range(places)):
            outside, inside = [(parcel, place), (truck, "empty")], [(parcel, truck)]
            actions.append(([(truck, place), *outside], inside, outside))
            actions.append(([(truck, place), *inside], outside, inside))
    first = {(f"truck{n}", at) for n in range(trucks) for at in (random.randrange(places), "empty")}
    first |= {(parcel, random.randrange(places)) for parcel in range(parcels)}
    return actions, first, [(parcel, random.randrange(places)) for parcel in range(parcels)]


class Planning:
    """It grows by steps. Under `exists`, an action may disable one that comes before it."""

    def __init__(self, task, exists=False):
        self.actions, self._first, self._goals = task
        self.facts = list(dict.fromkeys(f for action in self.actions for p in action for f in p))
        self.number, self.horizon = numbering(), 0
        pairs = itertools.permutations(enumerate(self.actions), 2)
        self._interfering = [
            (a, b)
            for (a, (_, _, deletes)), (b, (needs, _, _)) in pairs
            if not ((exists and b < a) or set(deletes).isdisjoint(needs))
        ]

    def start(self):
        return [[self.number[f, 0] * (1 if f in self._first else -1)] for f in self.facts]

    def goals(self):
        return [self.number[fact, self.horizon] for fact in self._goals]

    def step(self):
        number, now, self.horizon = self.number, self.horizon, self.horizon + 1
        clauses, makers = [], defaultdict(list)
        for place, (needs, adds, deletes) in enumerate(self.actions):
            action = number[place, now]
            clauses += [[-action, number[fact, now]] for fact in needs]
            for sign, fact in [*((1, f) for f in adds), *((-1, f) for f in deletes)]:
                clauses.append([-action, sign * number[fact, now + 1]])
                makers[sign, fact].append(action)
        clauses += [[-number[a, now], -number[b, now]] for a, b in self._interfering]
        for sign, fact in itertools.product((1, -1), self.facts):
            before, after = sign * number[fact, now], sign * number[fact, now + 1]
            clauses.append([-after, before, *makers[sign, fact]])
        return clauses

    def formula(self, horizon):
        clauses = self.start() + [clause for _ in range(horizon) for clause in self.step()]
        return clauses + [[goal] for goal in self.goals()]


STYLES = ("at", "pass", "shift")


def paths(random, side=4, agents=4, slack=1, style="at", bounds_cost=False):
    """On a grid. Swaps are forbidden on places, on each agent's edges, or on edges that all share.

    The slack is over the longest distance or, if it bounds the cost, over the sum of them.
    """
    cells, number, clauses = list(itertools.product(range(side), repeat=2)), numbering(), []
    ends = list(zip(random.sample(cells, agents), random.sample(cells, agents), strict=True))
    horizon = max(distance(*pair) for pair in ends) + slack
    present, crossing, late = defaultdict(list), defaultdict(list), []
    for agent, (start, goal) in enumerate(ends):
        due = distance(start, goal) + slack if bounds_cost else horizon
        clauses += [[number[agent, start, 0]], [number[agent, goal, horizon]]]
        layer = [start]
        for time in range(horizon):
            following = {}
            for cell in layer:
                near = [c for c in cells if distance(c, cell) <= 1]
                near = [c for c in near if distance(c, goal) <= max(due - time - 1, 0)]
                here, options = number[agent, cell, time], []
                for to in near:
                    there = following[to] = number[agent, to, time + 1]
                    edge = [here, there]
                    if style == "pass":
                        edge = [number[agent, cell, to, time]]
                        clauses += [[-edge[0], here], [-edge[0], there]]
                    elif style == "shift":
                        edge = [number[cell, to, time]]
                        clauses += [[-here, -there, *edge], [-here, -edge[0], there]]
                    options.append(edge[0] if style == "pass" else there)
                    crossing[cell, to, time].append((agent, edge))
                clauses.append([-here, *options])
            for cell, there in following.items():
                present[cell, time + 1].append(there)
                if bounds_cost and cell != goal and (delay := time + 2 - (due - slack)) > 0:
                    clauses.append([-there, number["late", agent, delay]])
            layer = list(following)
        delays = [number["late", agent, delay] for delay in range(1, slack + 1) if bounds_cost]
        clauses += [[earlier, -later] for earlier, later in itertools.pairwise(delays)]
        late += delays
    clauses += [[-a, -b] for all_ in present.values() for a, b in itertools.combinations(all_, 2)]
    swaps = {
        tuple(sorted(-literal for literal in one + other))
        for (cell, to, time), edges in crossing.items()
        for (a, one), (b, other) in itertools.product(edges, crossing.get((to, cell, time), ()))
        if cell < to and a != b
    }
    bound = CardEnc.atmost(late, slack, len(number), encoding=EncType.totalizer) if late else []
    return [*clauses, *map(list, sorted(swaps)), *bound]


def distance(one, other):
    return abs(one[0] - other[0]) + abs(one[1] - other[1])
