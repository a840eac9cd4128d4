"""Finished runs, between the user's shapes and the core's flat lists."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Floats, Values, columns, gradient_matrix, numeric, split_complex
from ._levels import Categories, as_numbers, entries_of

Constraint = Callable[[Any], Any]


def allows(constraint: Constraint, point: Floats) -> bool:
    """Whether a point meets a constraint, which gives one truth value or several."""
    answer = constraint(point)
    if isinstance(answer, bool | np.bool_):
        return bool(answer)
    answers = np.asarray(answer)
    # Libraries disagree about which sign of a number is the feasible one, and 0 may mean False.
    if answers.dtype != bool:
        raise ValueError(
            "constraint must return True where a point is allowed and False elsewhere, not "
            f"{answers.tolist()!r}; write a comparison, such as g(x) <= 0"
        )
    return bool(answers.all())


def batch_constraint(constraint: Constraint | None) -> Callable[[Floats], list[bool]] | None:
    """The core's form of a constraint, which takes many points at once."""
    if constraint is None:
        return None
    if not callable(constraint):
        raise ValueError("constraint must be a function of one point that returns True or False")
    return lambda points: [allows(constraint, point) for point in points]


def point_rows(
    x: ArrayLike, d: int, categories: Categories, name: str = "x"
) -> tuple[Floats, bool]:
    """(n, d) points, and whether they were given as a single one."""
    points = entries_of(x, categories, name)
    if points.ndim <= 1 and points.size == d:
        return as_numbers(points.reshape(1, d), categories, name), True
    if points.ndim == 1 and (d == 1 or points.size == 0):
        points = points.reshape(-1, d)
    if points.ndim != 2 or points.shape[1] != d:
        raise ValueError(
            f"{name} must have shape (n, {d}), or ({d},) for one point, not {points.shape}"
        )
    return as_numbers(points, categories, name), False


def make_runs(
    points: Floats, single: bool, y: Any, gradients: Any, is_complex: bool, note: str
) -> list[_core.Run]:
    """The runs that `Sampler.tell` was given. `is_complex` is whether earlier ones were."""
    given = np.full(len(points), np.nan) if y is None else numeric(y, "y")
    if single or given.ndim == 0:
        given = given.reshape(1) if given.size == 1 else given[None]
    values = columns(given.astype(complex) if is_complex else given, "y")
    if len(values) != len(points):
        raise ValueError(f"x has {len(points)} rows but y has {len(values)}; each run needs one")
    if gradients is not None and not np.isfinite(values).all(axis=1).any():
        # Failed runs are recorded whatever stands in for their gradients.
        gradients = None
    if gradients is not None and single:
        gradients = numeric(gradients, "gradients")[None]
    slopes = gradient_matrix(gradients, points, values)
    is_complex = values.dtype.kind == "c"
    flat = split_complex(values) if is_complex else values
    note = note.encode(errors="replace").decode()
    return [
        _core.Run(
            points[i].tolist(),
            flat[i].tolist(),
            slopes[i].tolist() if slopes.size else [],
            note,
            is_complex,
            given.ndim == 2,
        )
        for i in range(len(points))
    ]


def _shaped(flat: Floats, pattern: _core.Run) -> Values:
    values: Values = flat[:, 0::2] + 1j * flat[:, 1::2] if pattern.complex else flat
    return values[:, 0] if values.shape[1] == 1 and not pattern.keep_output_axis else values


def points_of(runs: Sequence[_core.Run], d: int) -> Floats:
    return np.array([run.x for run in runs]).reshape(-1, d)


def values_of(runs: Sequence[_core.Run]) -> Values:
    """The y of successful runs, in the shape of the first."""
    return _shaped(np.array([run.y for run in runs]), runs[0]) if runs else np.empty(0)


def gradients_of(runs: Sequence[_core.Run]) -> Values | None:
    if not any(run.gradient for run in runs):
        return None
    k, d = len(runs[0].y), len(runs[0].x)
    flat = np.array([run.gradient or [np.nan] * (k * d) for run in runs]).reshape(-1, k, d)
    return _shaped(np.where(np.isfinite(flat), flat, np.nan), runs[0])
