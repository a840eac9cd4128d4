"""Users' training data and shared options, in the form that the core takes."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import (
    Floats,
    column_names,
    columns,
    gradient_matrix,
    label_numbers,
    name_list,
    numeric,
    reals,
    split_complex,
)
from ._control import Progress, control
from ._errors import warn


class Shared(TypedDict, total=False):
    """The keywords that every model takes; `locum.fit` describes them."""

    input_names: Sequence[str] | None
    output_names: Sequence[str] | None
    metadata: Mapping[str, str] | None
    groups: Any
    threads: int | None
    progress: Progress


class Training(NamedTuple):
    x: Floats
    y: Floats
    gradients: Floats
    labels: _core.Labels


def training(x: ArrayLike, y: ArrayLike, gradients: ArrayLike | None, shared: Shared) -> Training:
    for keyword in shared.keys() - Shared.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {keyword!r}")
    points, given = columns(reals(x, "x"), "x"), numeric(y, "y")
    values = columns(given, "y")
    is_complex = values.dtype.kind == "c"
    labels = _core.Labels(
        name_list(shared.get("input_names"), x),
        name_list(shared.get("output_names"), y),
        is_complex,
        given.ndim == 2,
        dict(shared.get("metadata") or {}),
    )
    slopes = gradient_matrix(gradients, points, values)
    return Training(points, split_complex(values) if is_complex else values, slopes, labels)


def added_runs(
    x: Floats, single: bool, y: Any, gradients: ArrayLike | None, labels: _core.Labels
) -> tuple[Floats, Floats, Floats]:
    """More runs for a model with these labels. A `single` run's results may lack their first axis."""
    k = len(labels.outputs)
    if k > 1 and set(labels.outputs) <= set(column_names(y)):
        y = y[labels.outputs]
    given = numeric(y, "y").astype(complex) if labels.complex else reals(y, "y")
    if single and given.size == k:
        given = given.reshape(1, k)
    values = columns(given, "y")
    if values.shape != (len(x), k):
        raise ValueError(
            f"y must have {len(x)} rows, as x has, and {k} outputs; not shape {given.shape}"
        )
    if gradients is not None and single and np.size(gradients) == k * x.size:
        gradients = numeric(gradients, "gradients").reshape(1, k, -1)
    slopes = gradient_matrix(gradients, x, values)
    return x, split_complex(values) if labels.complex else values, slopes


def training_levels(
    levels: Sequence[tuple[ArrayLike, ArrayLike]], shared: Shared
) -> list[Training]:
    """Each level's data, with the columns of data frames in the finest level's order."""
    if len(levels) < 2 or any(len(level) != 2 for level in levels):
        raise ValueError("levels must hold at least two (x, y) pairs, coarsest first")
    data = []
    for number, level in enumerate(levels):
        x, y = (
            _in_order_of(own, finest, number) for own, finest in zip(level, levels[-1], strict=True)
        )
        data.append(training(x, y, None, shared))
    if len({level.labels.complex for level in data}) > 1:
        raise ValueError("y must be complex in all the levels or in none")
    return data


def _in_order_of(table: Any, finest: object, level: int) -> Any:
    names, wanted = column_names(table), column_names(finest)
    if len(names) < 2 or len(wanted) < 2:
        return table
    if missing := [name for name in wanted if name not in names]:
        raise ValueError(f"level {level} lacks the finest level's columns {', '.join(missing)}")
    return table[wanted]


def fitted(
    fitter: Callable[[_core.ModelOptions], _core.Model], labels: _core.Labels, shared: Shared
) -> _core.Model:
    """Run a fit of the core, and pass on its warnings."""
    with control(shared.get("threads"), shared.get("progress")) as how:
        model = fitter(
            _core.ModelOptions(how, labels, label_numbers(shared.get("groups"), "groups"))
        )
    warn(model.warnings)
    return model
