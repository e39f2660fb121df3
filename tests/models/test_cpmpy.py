import itertools
import operator
import pickle
import random

import cpmpy as cp
import pytest
from cpmpy.expressions.utils import argval
from cpmpy.solvers.solver_interface import ExitStatus
from cpmpy.tools.explain import mus, optimal_mus
from cpmpy.transformations.get_variables import get_variables

import amoflow
from amobus.errors import TimedOut
from amoflow.cpmpy import CPM_amoflow, arithmetic, model, search
from amoflow.cpmpy.formula import Formula

COMPARISONS = [operator.le, operator.lt, operator.ge, operator.gt, operator.eq, operator.ne]
# Each makes small models take the paths that large ones do.
SETTINGS = {
    "as it is": {},
    "with no grids": {arithmetic: {"_LARGEST_GRID": 0, "_GRID_OF_MANY": 0, "_LARGEST_TABLE": 4}},
    "in columns": {arithmetic: {"_LARGEST_GRID": 0, "_LARGEST_TREE": 0, "_LARGEST_BY_VALUE": 0}},
    "in bits": {model: {"_FEWEST_BITS": 1, "_MOST_BITS": 1}, arithmetic: {"_LARGEST_NAMED": 0}},
    "on a coarse grid": {search: {"_LEAST_FOR_COARSE": 0, "_COARSE_VALUES": 3, "_CONFLICTS": 1}},
}


class Models:
    def __init__(self, seed):
        chance = self.chance = random.Random(seed)
        lows = [chance.randint(-3, 1) for _ in range(3)]
        self.numbers = [cp.intvar(low, low + chance.randint(0, 5)) for low in lows]
        self.truths = [*cp.boolvar(shape=2)]
        self.variables = [*self.numbers, *self.truths]

    def some(self, make, *given):
        return [make(*given) for _ in range(self.chance.randint(2, 3))]

    def number(self, depth):
        chance, part = self.chance, lambda: self.number(depth - 1)
        if depth <= 0:
            return chance.choice(self.numbers)
        factor = chance.choice([-3, -1, 2, 5, 2**33])
        return chance.choice(
            [
                part,
                lambda: part() + chance.randint(-2, 2),
                lambda: part() - part(),
                lambda: chance.choice([-2, 3]) * part() + part() + self.condition(depth - 1),
                lambda: self.number(0) * factor - self.number(0) * factor + self.number(0),
                lambda: self.number(0) * (self.number(0) + self.truths[0] - 1),
                lambda: abs(self.number(0) - self.number(0)),
                lambda: self.number(0) ** chance.randint(2, 3),
                lambda: cp.Division(self.number(0), chance.choice([2, -3, self.number(0) + 9])),
                lambda: cp.Modulo(self.number(0), chance.choice([2, 3, abs(self.number(0)) + 1])),
                lambda: cp.max(self.some(self.number, 0)),
                lambda: cp.Element([4, -1, 4, 0, 2, 1, 1], abs(self.number(0))),
                lambda: cp.Element([*self.numbers, 2] * 2, abs(self.number(0))),
            ]
        )()

    def condition(self, depth):
        chance, part = self.chance, lambda: self.condition(depth - 1)
        if depth <= 0:
            compared = chance.choice(COMPARISONS)(self.number(0), self.number(0))
            return chance.choice([*self.truths, ~self.truths[0], compared])
        rows = [[chance.randint(-2, 2) for _ in range(3)] for _ in range(25)]
        lengths, demands = ([chance.randint(0, 3) for _ in range(3)] for _ in range(2))
        width, compare = chance.randint(1, 3), chance.choice(COMPARISONS)
        return chance.choice(
            [
                lambda: compare(self.number(depth), self.number(depth - 1)),
                lambda: compare(self.number(depth), self.number(depth - 1)),
                lambda: compare(self.number(depth), chance.randint(-2, 4)),
                lambda: compare(self.number(depth), chance.randint(-2, 4)),
                lambda: ~part(),
                lambda: cp.any(self.some(part)),
                lambda: cp.all(self.some(part)),
                lambda: part().implies(part()),
                lambda: part() == part(),
                lambda: cp.AllDifferent(*self.some(self.number, depth - 1), 1),
                lambda: cp.Table(self.numbers[:width], [row[:width] for row in rows]),
                lambda: cp.NegativeTable(self.numbers, rows),
                lambda: cp.NoOverlap(self.numbers, lengths),
                lambda: cp.NoOverlapOptional(self.numbers, lengths, None, [*self.truths, True]),
                lambda: cp.CumulativeOptional(
                    self.numbers, lengths, None, demands, 3, [*self.truths, True]
                ),
                lambda: cp.Cumulative(self.numbers, lengths, None, demands, self.truths[0] + 3),
            ]
        )()

    def solutions(self, constraints, objective=0):
        """With the objective's value in each."""
        found = {}
        for values in itertools.product(*(range(v.lb, v.ub + 1) for v in self.variables)):
            for variable, value in zip(self.variables, values, strict=True):
                variable._value = bool(value) if variable.is_bool() else value
            if all(map(argval, constraints)):
                found[values] = argval(objective)
        return found

    def values(self):
        return tuple(int(variable.value()) for variable in self.variables)


@pytest.fixture(params=[12, pytest.param(80, marks=pytest.mark.soak)])
def count(request):
    return request.param


@pytest.fixture(params=SETTINGS.values(), ids=SETTINGS)
def seeds(request, count, monkeypatch):
    for module, settings in request.param.items():
        for name, value in settings.items():
            monkeypatch.setattr(module, name, value)
    first = 1000 * request.param_index + count
    return range(first, first + count)


def test_random_models_have_the_solutions_that_brute_force_finds(seeds):
    for seed in seeds:
        models, found = Models(seed), []
        constraints = [models.condition(2) for _ in range(models.chance.randint(1, 2))]
        expected = models.solutions(constraints)
        solver = CPM_amoflow(cp.Model(constraints[0]))
        solver.user_vars.update(models.variables)
        solver.solve()
        solver += constraints[1:]
        solver.solveAll(lambda: found.append(models.values()), call_from_model=True)  # noqa: B023
        assert sorted(found) == sorted(expected), (seed, constraints)


def test_random_objectives_have_the_optimum_that_brute_force_finds(seeds, forked_helpers):
    for seed in seeds:
        models = Models(seed)
        constraint, objective, assumed = models.condition(1), models.number(2), models.truths[:1]
        costs = models.solutions([constraint, *assumed], objective).values()
        solver = CPM_amoflow(cp.Model(constraint, [v <= v.ub for v in models.numbers]))
        for aim, best in ((solver.minimize, min), (solver.maximize, max)):
            aim(objective)
            assert solver.solve(assumptions=assumed) == bool(costs), seed
            assert solver.objective_value() == best(costs, default=None), (seed, objective)
            assert solver.status().exitstatus.name == ("OPTIMAL" if costs else "UNSATISFIABLE")


def test_a_core_is_enough_for_a_contradiction():
    cores = 0
    for seed in range(40):
        models, switches = Models(seed), [*cp.boolvar(shape=5)]
        guarded = {switch: models.condition(1) for switch in switches}
        solver = CPM_amoflow(cp.Model([s.implies(c) for s, c in guarded.items()]))
        if not solver.solve(assumptions=switches):
            cores += 1
            assert not models.solutions([guarded[switch] for switch in solver.get_core()]), seed
    assert cores > 5


def test_cpmpys_explanation_tools_work():
    x = cp.intvar(1, 3, shape=4)
    soft = [x[0] < x[1], x[3] != 2, x[1] < x[2], x[2] < x[0], cp.AllDifferent(x[1:])]
    expected = {str(soft[place]) for place in (0, 2, 3)}
    assert set(map(str, mus(soft, solver="amoflow"))) == expected
    assert set(map(str, optimal_mus(soft, solver="amoflow", hs_solver="amoflow"))) == expected


def test_pairwise_differences_are_cliques_that_counting_refutes():
    x = cp.intvar(1, 14, shape=15)
    problem = cp.Model([a != b for a, b in itertools.combinations(x, 2)])
    solver = CPM_amoflow(problem, strategy="count")
    assert (solver.solve(), solver.status().exitstatus) == (False, ExitStatus.UNSATISFIABLE)
    assert solver.native_model.nof_vars() == 1 + 15 * 14
    assert solver.native_model.statistics["mutexes"] == 14 * 15 * 14 // 2


def test_a_shop_grows_with_its_horizon_and_not_with_the_square():
    def clauses(horizon):
        starts, ends = cp.intvar(0, horizon, shape=(2, 4))
        shop = [cp.NoOverlap(starts, [5] * 4, ends), abs(starts[0] - starts[1]) >= 7]
        shop += [cp.Cumulative(starts, [7] * 4, None, [1, 2, 2, 3], 5), ends[2] <= starts[3]]
        return CPM_amoflow(cp.Model(shop)).native_model.nof_clauses()

    assert clauses(4000) < 4.1 * clauses(1000)


@pytest.mark.parametrize("cores", [1, None])
def test_a_long_search_ends_with_the_optimum(monkeypatch, cores):
    solve = Formula.solve_within
    monkeypatch.setattr(Formula, "solve_within", lambda *given: None if given[2] else solve(*given))
    x = cp.intvar(0, 9, shape=6)
    constraints = [cp.AllDifferent(x), cp.sum(x[:4]) == 20]
    for objective, best in ((cp.max(x), 7), (cp.sum(x), 21), (2**64 * cp.sum(x), 21 * 2**64)):
        problem = cp.Model(constraints, minimize=objective)
        assert problem.solve(solver="amoflow", cores=cores)
        assert (problem.objective_value(), problem.status().exitstatus.name) == (best, "OPTIMAL")


def test_a_machines_workload_proves_a_makespan_with_no_search_over_orders():
    lengths = random.Random(0).choices(range(1, 9), k=25)
    starts = cp.intvar(3, 400, shape=25)
    problem = cp.Model(cp.NoOverlap(starts, lengths), cp.max(starts + lengths) < 3 + sum(lengths))
    assert CPM_amoflow(problem).native_model.propagate()[0] is False


def test_a_long_horizon_is_narrowed_on_coarse_grids_and_the_optimum_is_exact(monkeypatch):
    sizes, encoded = [], model.Model.encoded

    def noting(*given):
        encoding = encoded(*given)
        sizes.append(encoding.formula.nof_vars())
        return encoding

    monkeypatch.setattr(model.Model, "encoded", noting)
    starts, lengths = cp.intvar(0, 16_000, shape=4), [101, 37, 59, 203]
    problem = cp.Model(cp.NoOverlap(starts, lengths), minimize=cp.sum(starts[:3] + lengths[:3]))
    problem += starts[3] <= starts[2]
    assert problem.solve(solver="amoflow")
    assert problem.objective_value() == 37 + (37 + 101) + 400
    assert len(sizes) > 1
    assert max(sizes) < 16_000


def test_huge_ranges_are_written_in_bits():
    x, y = cp.intvar(-(10**12), 10**12, shape=2)
    assert cp.Model(3 * x + 5 * y == 10**11 + 1, x > y, minimize=x).solve(solver="amoflow")
    assert (x.value(), y.value()) == (12_500_000_002, 12_499_999_999)


def test_a_time_limit_ends_the_search_with_no_verdict_or_with_the_best_so_far():
    marks = cp.intvar(0, 200, shape=14)
    gaps = [b - a for a, b in itertools.combinations(marks, 2)]
    problem = cp.Model(marks[:-1] < marks[1:], cp.AllDifferent(gaps), marks[-1] <= 126)
    assert not problem.solve(solver="amoflow", time_limit=0.5)
    assert (problem.status().exitstatus, marks[0].value()) == (ExitStatus.UNKNOWN, None)
    wishes, chance = cp.boolvar(shape=200), random.Random(0)
    clauses = [
        cp.any([chance.choice([w, ~w]) for w in chance.sample([*wishes], 3)]) for _ in range(2000)
    ]
    solver = CPM_amoflow(cp.Model(maximize=cp.sum(clauses)))
    assert solver.solve(time_limit=2)
    assert solver.status().exitstatus == ExitStatus.FEASIBLE
    assert solver.objective_value() == sum(map(argval, clauses))


def test_a_hint_that_fits_is_the_solution():
    x, wide, flag = cp.intvar(0, 9, shape=3), cp.intvar(-(10**6), 10**6), cp.boolvar()
    solver = CPM_amoflow(cp.Model(cp.AllDifferent(x), flag | (wide > x[0])))
    for hint in ([7, 2, 5, -123_456, True], [1, 9, 0, 999_999, False]):
        solver.solution_hint([x, wide, flag], hint)
        assert solver.solve()
        assert [*x.value(), wide.value(), flag.value()] == hint


def test_a_hint_is_the_first_schedule_even_off_the_coarse_grid(monkeypatch):
    def give_up(*_, **__):
        raise TimedOut

    monkeypatch.setattr(search.Search, "_descend", give_up)
    starts = cp.intvar(0, 50_000, shape=3)
    solver = CPM_amoflow(cp.Model(cp.NoOverlap(starts, [701] * 3), minimize=cp.max(starts)))
    solver.solution_hint(starts, [1403, 1, 702])
    assert (solver.solve(), solver.objective_value()) == (True, 1403)


def test_what_is_added_to_the_native_solver_holds_under_an_objective_too():
    flags = cp.boolvar(shape=5)
    solver = CPM_amoflow(cp.Model(cp.DirectConstraint("add_at_most_one", ([*flags[:3]],))))
    solver.native_model.add_clause(solver.solver_vars([~flags[3], ~flags[4]]))
    solver.maximize(cp.sum(flags))
    assert (solver.solve(), solver.objective_value()) == (True, 2)


def test_an_earlier_objective_leaves_no_condition_behind():
    place = cp.intvar(0, 9)
    solver = CPM_amoflow(cp.Model(maximize=cp.cpm_array([5, 7, 9])[place]))
    assert (solver.solve(), solver.objective_value()) == (True, 9)
    assert (solver.solve(assumptions=[far := place > 2]), solver.get_core()) == (False, [far])
    solver.maximize(place)
    assert (solver.solve(cores=1), solver.objective_value()) == (True, 9)


def test_an_index_may_list_values_that_it_never_has():
    entries, (j, k), y = cp.cpm_array([5, 7, 9]), cp.intvar(1, 2, shape=2), cp.intvar(0, 9)
    for array in (entries, cp.cpm_array([5, y, 9])):
        assert cp.Model(array[(j - 1) * (k - 1)] == 7, y == 7).solveAll(solver="amoflow") == 1
        assert cp.Model(array[(3 - j) * (k - 1)] > y + 8).solveAll(solver="amoflow") == 1
    assert not cp.Model(y >= 12, y == j + 1, entries[j] >= 7).solve(solver="amoflow")


def test_a_long_chain_of_equalities_is_one_integer():
    x = cp.intvar(0, 2001, shape=2000)
    solver = CPM_amoflow(cp.Model(x[1:] == x[:-1] + 1))
    assert solver.native_model.nof_vars() < 10
    assert solver.solveAll(call_from_model=True) == 3


def test_objects_with_one_name_are_one_variable():
    x, y = cp.intvar(0, 5, name="x"), cp.intvar(0, 5, name="y")
    problem = pickle.loads(pickle.dumps(cp.Model(x == y + 1)))
    problem += [x == y + 1, y >= 4]
    assert (problem.solve(solver="amoflow"), x.value()) == (True, 5)


def test_a_sum_of_many_wide_ranges_is_written_in_bits():
    x = cp.intvar(0, 10_000, shape=110)
    solver = CPM_amoflow(cp.Model(cp.sum(x) <= 500_000, x[0] > 9000))
    assert solver.native_model.nof_vars() < 20 * 110
    assert solver.solve()


def test_a_long_horizon_is_not_visited_moment_by_moment():
    starts = cp.intvar(0, 2 * 10**9, shape=3)
    assert cp.Model(cp.Cumulative(starts, [10**9] * 3, None, 1, 1)).solve(solver="amoflow")
    assert sorted(starts.value()) == [0, 10**9, 2 * 10**9]


def test_optional_tasks_have_no_negative_amounts():
    starts, amount, present = cp.intvar(0, 3, shape=2), cp.intvar(-1, 2), cp.boolvar(shape=2)
    for constraint in (
        cp.NoOverlapOptional(starts, [amount, 1], None, present) & present[0],
        cp.CumulativeOptional(starts, [1, 1], None, [1, 1], amount, present),
    ):
        problem = cp.Model(constraint, minimize=amount)
        assert (problem.solve(solver="amoflow"), amount.value()) == (True, 0)


def test_a_wrong_encoding_gives_no_solution(monkeypatch):
    monkeypatch.setattr(arithmetic.Arithmetic, "_differ", lambda *_: None)
    x = cp.intvar(0, 3, shape=2)
    with pytest.raises(amoflow.AmoflowError, match=r"breaks .* withheld"):
        cp.Model(x[0] != x[1]).solve(solver="amoflow")
    assert [variable.value() for variable in get_variables(x)] == [None, None]
