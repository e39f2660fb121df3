"""Small scheduling formulas, with their choices encoded in several ways."""

from itertools import combinations, pairwise

STYLES = ("pairwise", "counter", "ladder")


class Schedule:
    def __init__(self):
        self.variables, self.clauses = 0, []

    def new(self, count):
        self.variables += count
        return list(range(self.variables - count + 1, self.variables + 1))

    def choice(self, size, style):
        values = self.new(size)
        if style == "pairwise":
            self.clauses += [values, *([-a, -b] for a, b in combinations(values, 2))]
            return values
        rungs = self.new(size)
        self.clauses += [[-value, rung] for value, rung in zip(values, rungs, strict=True)]
        for value, (below, rung) in zip(values[1:], pairwise(rungs), strict=True):
            self.clauses += [[-below, rung], [-value, -below]]
            self.clauses += [[value, -rung, below]] * (style == "ladder")
        self.clauses += [[values[0], -rungs[0]], [rungs[-1]]] if style == "ladder" else [values]
        return values

    def exclude(self, first, second, clash):
        for s, a in enumerate(first):
            self.clauses += [[-a, -b] for t, b in enumerate(second) if clash(s, t)]

    def apart(self, first, first_length, second, second_length):
        self.exclude(first, second, lambda s, t: -second_length < t - s < first_length)


def one_machine(lengths, horizon, style="pairwise"):
    schedule = Schedule()
    tasks = [(schedule.choice(horizon - length + 1, style), length) for length in lengths]
    for first, second in combinations(tasks, 2):
        schedule.apart(*first, *second)
    return schedule.clauses


def random_schedule(chance):
    """Bands that rise and fall, precedences, matchings and intervals, with a few stray clauses."""
    schedule = Schedule()
    tasks = [schedule.choice(chance.randint(9, 13), chance.choice(STYLES)) for _ in range(3)]
    for first, second in combinations(tasks, 2):
        second, kind, shift = (
            second[:: chance.choice([1, 1, -1])],
            chance.random(),
            chance.randint(0, 3),
        )
        if kind < 0.6:
            schedule.apart(first, chance.randint(2, 5), second, chance.randint(3, 5))
        elif kind < 0.8:
            schedule.apart(first, shift, second, 99)
        else:
            schedule.exclude(first, second, lambda s, t, shift=shift: (s + 5 + shift) % 13 != t)
    for runs in schedule.new(2):
        for task in chance.sample(tasks, 2):
            start = chance.randrange(len(task))
            schedule.clauses += [[-x, runs] for x in task[start : start + chance.randint(1, 6)]]
    for size in chance.choices([1, 2, 2, 3], k=chance.randint(0, 3)):
        variables = chance.sample(range(1, schedule.variables + 1), size)
        schedule.clauses.append([chance.choice([-1, -1, 1]) * variable for variable in variables])
    return [list(clause) for clause in dict.fromkeys(tuple(sorted(c)) for c in schedule.clauses)]


def scrambled(clauses, chance):
    last = max(abs(literal) for clause in clauses for literal in clause)
    names = [0, *(chance.choice([-1, 1]) * v for v in chance.sample(range(1, last + 1), last))]
    names += [-name for name in names[:0:-1]]
    return [
        [names[literal] for literal in clause] for clause in chance.sample(clauses, len(clauses))
    ]
