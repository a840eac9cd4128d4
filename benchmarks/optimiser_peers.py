"""Each optimiser on one problem, from one start, until it is within 0.1% or out of runs."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
from design_problems import Problem
from harness import Floats
from scipy import optimize

TOLERANCE = 1e-3


class Finished(Exception):
    pass


class Trial:
    """Counts runs. A point's values and gradients are one run, however often they are asked for."""

    def __init__(self, problem: Problem, seed: int, budget: int, noise: float = 0) -> None:
        self.problem, self.seed, self.budget, self.noise = problem, seed, budget, noise
        self.random = np.random.default_rng([seed, 1])
        self.values: dict[bytes, Floats] = {}
        self.slopes: dict[bytes, Floats] = {}
        self.errors: list[float] = []

    def __call__(self, x: Floats) -> Floats:
        if (key := x.tobytes()) not in self.values:
            if self.finished:
                raise Finished
            self.values[key] = self.problem(x)
            self.errors.append(float(self.problem.error(self.values[key])))
        return self.values[key]

    def jacobian(self, x: Floats) -> Floats:
        """Each entry has its own relative error."""
        self(x)
        if (key := x.tobytes()) not in self.slopes:
            exact = self.problem.jacobian(x)
            self.slopes[key] = exact * (1 + self.noise * self.random.normal(size=exact.shape))
        return self.slopes[key]

    @property
    def finished(self) -> bool:
        return len(self.errors) >= self.budget or min(self.errors, default=1) <= TOLERANCE


def restarted(
    trial: Trial, method: str, gradients: bool, middle: Floats, unit: Floats, **options: float
) -> None:
    """SciPy's method on (x - middle) / unit, from one random start after another."""
    problem = trial.problem
    ends = (np.transpose(problem.bounds) - middle) / unit

    def values(u: Floats) -> Floats:
        return trial(middle + unit * u)

    def jacobian(u: Floats) -> Floats:
        return trial.jacobian(middle + unit * u) * unit

    lows = [-np.inf if low is None else low for low, _ in problem.limits.values()]
    slopes = {"jac": lambda u: jacobian(u)[1:]} if gradients else {}
    limits = [optimize.NonlinearConstraint(lambda u: values(u)[1:], lows, 0, **slopes)]
    with suppress(Finished), warnings.catch_warnings(action="ignore"):
        for restart in range(trial.budget):
            optimize.minimize(
                lambda u: values(u)[0],
                (problem.start(trial.seed + 1000 * restart) - middle) / unit,
                jac=(lambda u: jacobian(u)[0]) if gradients else None,
                method=method,
                bounds=ends.T,
                constraints=limits if lows else (),
                options={"maxiter": trial.budget, **options},
            )


def slsqp(trial: Trial) -> None:
    restarted(trial, "SLSQP", True, np.zeros(1), np.ones(1))


def cobyqa(trial: Trial) -> None:
    # Its own option to scale gives the constraints the scaled point, in SciPy 1.17. The radius is
    # the advised tenth of the range; the default would move every start to a few points.
    low, high = np.transpose(trial.problem.bounds)
    restarted(trial, "COBYQA", False, (low + high) / 2, (high - low) / 2, initial_tr_radius=0.2)


def egobox(trial: Trial) -> None:
    import egobox as egx

    problem = trial.problem
    limits = [
        egx.CstrSpec.leq(0.0) if low is None else egx.CstrSpec.eq(0.0)
        for low, _ in problem.limits.values()
    ]
    bounds = np.array(problem.bounds, dtype=float)
    # Its own size of design, with the common start as one of the points.
    design = egx.lhs(bounds, max(len(bounds) + 1, 5), seed=trial.seed)
    design[0] = problem.start(trial.seed)
    search = egx.Egor(bounds, cstr_specs=limits or None, x_doe=design, seed=trial.seed)
    try:
        search.minimize(
            lambda points: np.array([trial(x) for x in points]),
            max_iters=trial.budget,
            stop_on_error=True,
        )
    except BaseException:
        # It wraps the exception that ends the trial.
        if not trial.finished:
            raise


def optuna(trial: Trial) -> None:
    import optuna
    import torch

    torch.set_num_threads(1)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem, names = trial.problem, [f"x{k}" for k in range(len(trial.problem.bounds))]

    def objective(own: Any) -> float:
        x = [own.suggest_float(n, *ends) for n, ends in zip(names, problem.bounds, strict=True)]
        y = trial(np.array(x, dtype=float))
        own.set_user_attr("excess", [*y[1:], *-y[len(y) - problem.equalities :]] - np.array(1e-4))
        return float(y[0])

    with suppress(Finished), warnings.catch_warnings(action="ignore"):
        sampler = optuna.samplers.GPSampler(
            seed=trial.seed,
            deterministic_objective=True,
            constraints_func=(lambda own: own.user_attrs["excess"]) if problem.limits else None,
        )
        study = optuna.create_study(sampler=sampler)
        study.enqueue_trial(dict(zip(names, problem.start(trial.seed), strict=True)))
        study.optimize(objective, n_trials=trial.budget)


def ours(trial: Trial, gradients: bool = False, workers: int = 1) -> None:
    import locum

    problem = trial.problem
    search = locum.Optimizer(
        problem.bounds,
        output=0,
        limits=problem.limits,
        start=problem.start(trial.seed),
        seed=trial.seed,
    )
    with suppress(Finished):
        while not trial.finished:
            for x in search.ask(workers, threads=1):
                search.tell(x, trial(x), trial.jacobian(x) if gradients else None)
