"""What `optimize` finds. Budgets leave about twice the runs that are needed."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from design_problems import PROBLEMS, Problem, cube

import locum

BY_NAME = {problem.name: problem for problem in PROBLEMS}


def bowl(x):
    return ((x - 0.3) ** 2 * np.arange(1, len(x) + 1)).sum() + np.sin(x[0] - 0.3) ** 4


def slope_of_bowl(x):
    return Problem("bowl", bowl, [], 0).jacobian(x)[0]


def with_gradients(problem):
    return lambda x: (problem(x), problem.jacobian(x))


@pytest.mark.parametrize(
    ("name", "gradients", "budget"),
    [
        ("Branin", True, 15),
        ("Branin", False, 35),
        ("G06", True, 15),
        ("G06", False, 25),
        ("HS71", True, 35),
        ("G04", False, 25),
        ("welded beam", True, 25),
        ("G07", True, 16),
    ],
)
def test_standard_problems(name, gradients, budget):
    problem = BY_NAME[name]
    simulate = with_gradients(problem) if gradients else problem
    best = locum.optimize(
        simulate, problem.bounds, budget=budget, gradients=gradients, limits=problem.limits
    )
    assert best.feasible
    assert best.fun == pytest.approx(problem.least, rel=1e-3)
    assert len(best.history) == budget
    y = np.atleast_1d(best.y)
    assert np.array_equal(y, problem(best.x))
    assert best.fun == y[0] == best.history[-1].best
    assert (y[1 : len(y) - problem.equalities] <= 0).all()


@pytest.mark.parametrize(("gradients", "budget"), [(True, 25), (False, 50)])
def test_it_converges_to_many_digits(gradients, budget):
    simulate = (lambda x: (bowl(x), slope_of_bowl(x))) if gradients else bowl
    assert locum.optimize(simulate, cube(3, -1, 1), budget=budget, gradients=gradients).fun < 1e-9


def test_an_oblique_valley_in_many_inputs():
    d = 24
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(d, d))).Q
    hessian = turn @ np.diag(np.geomspace(1, 100, d)) @ turn.T

    def simulate(x):
        return (x - 1) @ hessian @ (x - 1) / 2, hessian @ (x - 1)

    best = locum.optimize(simulate, cube(d, -3, 3), budget=40, gradients=True)
    assert best.fun < 1e-4 * best.history[0].fun


def test_it_leaves_a_local_minimum():
    camel = BY_NAME["six-hump camel"]
    best = locum.optimize(camel, camel.bounds, budget=70, start=[1.7036, -0.7961])
    assert best.fun == pytest.approx(camel.least, abs=1e-3)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda g, random: g * (1 + 0.05 * random.normal(size=3)),
        lambda g, _: 1.2 * g + 0.3,
        lambda g, _: g * [1, np.nan, 1],
        lambda g, _: g * np.nan,
    ],
    ids=["noisy", "biased", "partial", "unknown"],
)
def test_poor_gradients(spoil):
    random = np.random.default_rng(0)

    def simulate(x):
        return bowl(x), spoil(slope_of_bowl(x), random)

    assert locum.optimize(simulate, cube(3, -1, 1), budget=40, gradients=True).fun < 1e-3


def test_gradients_of_the_wrong_sign_are_named_and_dropped():
    with pytest.warns(locum.LocumWarning, match="gradients of output 0 point against its values"):
        best = locum.optimize(
            lambda x: (bowl(x), -slope_of_bowl(x)), cube(3, -1, 1), budget=50, gradients=True
        )
    assert best.fun < 1e-3


def test_noisy_values():
    random = np.random.default_rng(0)
    best = locum.optimize(lambda x: bowl(x) + 0.02 * random.normal(), cube(3, -1, 1), budget=60)
    # The luckiest of the runs wins, and is within a few deviations of the least.
    assert bowl(best.x) < 0.08


@pytest.mark.parametrize(("unit", "offset", "size"), [(1e-9, 0, 1e-30), (1e7, -3e9, 1e30)])
def test_units_do_not_matter(unit, offset, size):
    def simulate(p):
        x = (p - offset) / unit
        return [size * (bowl(x) + 7), (x[0] + x[1]) / size]

    bounds = [(offset - unit, offset + unit)] * 2
    best = locum.optimize(simulate, bounds, budget=30, limits={1: (None, 0)})
    plain = locum.optimize(
        lambda x: [bowl(x), x.sum()], cube(2, -1, 1), budget=30, limits={1: (None, 0)}
    )
    assert (best.x - offset) / unit == pytest.approx(plain.x, abs=1e-3)
    assert best.fun / size - 7 == pytest.approx(plain.fun, abs=1e-5)


def test_maximize_with_a_lower_limit_and_named_outputs():
    best = locum.optimize(
        lambda x: [-x @ x, x[0] + 2 * x[1]],
        cube(2, -1, 1),
        budget=20,
        output="y1",
        maximize=True,
        limits={-2: (-0.2, None)},
    )
    assert best.fun == pytest.approx(1, abs=1e-4)


def test_it_slides_along_a_constraint_and_never_runs_beyond():
    best = locum.optimize(
        lambda x: x @ [1, 2, 2], cube(3, -2, 2), budget=16, constraint=lambda x: x @ x <= 1
    )
    assert best.fun == pytest.approx(-3, abs=1e-3)
    assert all(run.x @ run.x <= 1 for run in best.history)


def test_an_optimum_at_the_edge_of_a_failing_region():
    with pytest.warns(locum.LocumWarning, match="runs failed"):
        best = locum.optimize(
            lambda x: x.sum() if x @ x <= 1 else None, cube(2, -1.5, 1.5), budget=60
        )
    assert best.fun < -1.35


def test_runs_that_fail_by_chance():
    random = np.random.default_rng(0)

    def simulate(x):
        if random.random() < 0.2:
            raise RuntimeError("no licence")
        return bowl(x)

    with pytest.warns(locum.LocumWarning, match="no licence"):
        found = [locum.optimize(simulate, cube(3, -1, 1), budget=50).fun for _ in range(3)]
    # A few failures in a row look like an edge, and slow one search in ten or so.
    assert max(found) < 1e-2
    assert np.median(found) < 1e-6


@pytest.mark.parametrize("code", [1e30, 1.7e308])
def test_a_code_for_failure_does_not_spoil_the_models(code):
    best = locum.optimize(
        lambda x: bowl(x) if x[0] < 0.5 else code,
        cube(2, -1, 1),
        budget=35,
        start=[[0, 0], [0.7, 0]],
    )
    assert best.fun < 1e-4


def test_nothing_is_feasible():
    with pytest.warns(locum.LocumWarning, match="none of the 25 successful runs meets the limits"):
        best = locum.optimize(
            lambda x: [x[0], 1 + bowl(x)], cube(2, -1, 1), budget=25, limits={1: (None, 0)}
        )
    assert not best.feasible
    assert best.y[1] == min(run.y[1] for run in best.history) == pytest.approx(1, abs=1e-3)
    assert np.isnan(best.history[-1].best)


@pytest.mark.parametrize("gradients", [False, True])
def test_constant_outputs(gradients):
    def simulate(_):
        return ([2.0, 0.0], np.zeros((2, 2))) if gradients else [2.0, 0.0]

    best = locum.optimize(simulate, cube(2), budget=12, gradients=gradients, limits={1: (0, 0)})
    assert (best.fun, best.feasible) == (2, True)
    assert len({tuple(run.x) for run in best.history}) == 12


@pytest.mark.parametrize("budget", [1, 2, 3, 6])
def test_tiny_budgets(budget):
    best = locum.optimize(bowl, cube(8, -1, 1), budget=budget)
    assert len(best.history) == budget
    assert best.fun == min(bowl(run.x) for run in best.history)


def test_integers():
    def simulate(x):
        return (x[0] - 6.6) ** 2 + (x[1] + 2.2) ** 2 + (x[2] - x[0] / 10) ** 2

    best = locum.optimize(simulate, [(-20, 20), (-5, 5), (0, 1)], budget=45, integer=[0, 1])
    assert best.x == pytest.approx([7, -2, 0.7], abs=1e-2)
    assert all((run.x[:2] % 1 == 0).all() for run in best.history)


def test_few_integers_are_each_run_once():
    best = locum.optimize(bowl, [(0, 2), (-1, 1)], budget=30, integer=[0, 1])
    assert len(best.history) == len({tuple(run.x) for run in best.history}) == 9
    assert best.x.tolist() == [0, 0]


def test_categories():
    def simulate(x):
        centre, floor = [(0.2, 0.3), (0.8, 0.1), (-0.5, 0.0)][int(x[1])]
        return (x[0] - centre) ** 2 + floor

    best = locum.optimize(
        simulate, [(-1, 1), ["steel", "alloy", "foam"]], budget=45, start=[0.2, "steel"]
    )
    assert best.levels == {1: "foam"}
    assert best.fun < 1e-4


def test_four_workers_need_fewer_rounds():
    problem, rounds = BY_NAME["G04"], {}
    for workers in (1, 4):
        search = locum.Optimizer(problem.bounds, limits=problem.limits, seed=1)
        for rounds[workers] in range(1, 30):
            for x in search.ask(workers):
                search.tell(x, problem(x))
            if problem.error(search.best.y) < 1e-3:
                break
    assert rounds[4] <= 0.7 * rounds[1]


def test_an_executor():
    with ThreadPoolExecutor(3) as pool:
        best = locum.optimize(bowl, cube(2, -1, 1), budget=60, executor=pool)
    assert len({tuple(run.x) for run in best.history}) == 60
    assert best.fun < 1e-3


FREQUENCIES = np.linspace(0.5, 1.5, 60)
MASK = [(0.5, 0.7, None, 0.25), (0.97, 1.03, 0.85, None), (1.35, 1.5, None, 0.25)]
RESONATOR = [(0.8, 1.3), (2, 20)]


def resonator(x, shift=1.0):
    detuning = shift * FREQUENCIES / x[0]
    return 1 / (1 + 1j * x[1] * (detuning - 1 / detuning))


def violation(response):
    bands = [
        np.abs(response)[(first <= FREQUENCIES) & (last >= FREQUENCIES)] for first, last, *_ in MASK
    ]
    return max(bands[0].max() - 0.25, 0.85 - bands[1].min(), bands[2].max() - 0.25)


def test_a_mask():
    best = locum.optimize(resonator, RESONATOR, budget=25, mask=MASK, frequencies=FREQUENCIES)
    assert best.fun == pytest.approx(violation(resonator(best.x)))
    assert best.fun < 0


@pytest.mark.filterwarnings("ignore:the fit of")
def test_a_coarse_response_that_is_shifted_in_frequency():
    coarse = (lambda x: resonator(x, shift=1.08), 0.04)
    best = locum.optimize(
        resonator, RESONATOR, budget=5, mask=MASK, frequencies=FREQUENCIES, coarse=coarse
    )
    assert best.fun == pytest.approx(violation(resonator(best.x)))
    assert best.fun < 0
    fine = sum(not run.coarse for run in best.history)
    assert best.history[-1].cost == pytest.approx(fine + 0.04 * (len(best.history) - fine))
    assert 4 < best.history[-1].cost <= 5 + 1e-9
    assert isinstance(best.model, locum.CoKriging)


@pytest.mark.parametrize(
    "coarse", [lambda x: np.sin(5 * x).sum(), lambda _: np.nan], ids=["useless", "failing"]
)
@pytest.mark.filterwarnings("ignore:.*runs failed")
def test_a_bad_coarse_simulation_does_not_stop_the_search(coarse):
    best = locum.optimize(bowl, cube(2, -1, 1), budget=35, coarse=(coarse, 0.2))
    assert best.fun == bowl(best.x) < 1e-3


def test_a_budget_of_one_buys_a_fine_run():
    best = locum.optimize(bowl, cube(2), budget=1, coarse=(bowl, 0.1), start=[0.1, 0.2])
    assert [run.coarse for run in best.history] == [False]
    assert best.x.tolist() == [0.1, 0.2]
