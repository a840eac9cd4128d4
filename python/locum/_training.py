"""Users' training data and shared options, in the form that the core takes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import (
    Floats,
    column_names,
    columns,
    gradient_array,
    gradient_matrix,
    input_index,
    label_numbers,
    name_list,
    numeric,
    real_number,
    reals,
    split_complex,
)
from ._control import Progress, control
from ._errors import warn
from ._levels import find_levels, lookalikes, training_entries, typed_categories

Level: TypeAlias = tuple[ArrayLike, ArrayLike] | tuple[ArrayLike, ArrayLike, ArrayLike | None]


class Shared(TypedDict, total=False):
    """The keywords that every model takes; `locum.fit` describes them."""

    input_names: Sequence[str] | None
    output_names: Sequence[str] | None
    metadata: Mapping[str, str] | None
    groups: Any
    categorical: Iterable[int | str] | int | str | None
    periodic: Mapping[Any, float] | None
    run_noise: ArrayLike | None
    threads: int | None
    progress: Progress


class Training(NamedTuple):
    x: Floats
    y: Floats
    gradients: Floats
    labels: _core.Labels


def _input_names(x: object, count: int, shared: Shared) -> list[str]:
    names = name_list(shared.get("input_names"), x) or [f"x{axis}" for axis in range(count)]
    if len(names) != count:
        raise ValueError(f"input names must number {count}, not {len(names)}")
    return names


def _categorical(shared: Shared, inputs: Sequence[str]) -> list[int]:
    given = shared.get("categorical")
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [] if given is None else [given]
    return [input_index(entry, inputs, "categorical") for entry in given]


def _periodic(shared: Shared, inputs: Sequence[str]) -> dict[int, float]:
    given = shared.get("periodic")
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ValueError(f"periodic must map inputs to periods, as {{'angle': 360}}, not {given!r}")
    periods = {
        input_index(entry, inputs, "periodic"): real_number(period, f"periodic[{entry!r}]")
        for entry, period in given.items()
    }
    if len(periods) < len(given):
        raise ValueError("periodic names an input twice")
    return periods


def _run_noise(shared: Shared, outputs: list[str]) -> Floats:
    given: Any = shared.get("run_noise")
    if given is None:
        return np.empty((0, 0))
    if len(outputs) > 1 and set(outputs) == set(column_names(given)):
        given = given[outputs]
    return columns(reals(given, "run_noise"), "run_noise")


def training(
    x: ArrayLike, y: ArrayLike, gradients: ArrayLike | None, shared: Shared, general: bool = False
) -> Training:
    """A `general` model takes categories. To the others, a Categorical of numbers is numbers."""
    for keyword in shared.keys() - Shared.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {keyword!r}")
    entries, typed = training_entries(x), typed_categories(x) if general else {}
    inputs = _input_names(x, entries.shape[1], shared)
    points, levels = find_levels(entries, inputs, {*_categorical(shared, inputs), *typed}, typed)
    warn([doubt for axis, names in levels.items() for doubt in lookalikes(inputs[axis], names)])
    given = numeric(y, "y")
    values = columns(given, "y")
    is_complex = values.dtype.kind == "c"
    labels = _core.Labels(
        inputs=inputs,
        outputs=name_list(shared.get("output_names"), y),
        complex=is_complex,
        keep_output_axis=given.ndim == 2,
        metadata=dict(shared.get("metadata") or {}),
        # Without names, the levels are the numbers in the column.
        levels={axis: [] for axis in typed} | levels,
    )
    slopes = gradient_matrix(gradients, points, values)
    return Training(points, split_complex(values) if is_complex else values, slopes, labels)


def added_runs(
    x: Floats, single: bool, y: Any, gradients: ArrayLike | None, labels: _core.Labels
) -> tuple[Floats, Floats, Floats]:
    """More runs for a model with these labels. A `single` run's results may lack an axis."""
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


def training_levels(levels: Sequence[Level], shared: Shared) -> list[Training]:
    """Each level's data, with the columns of data frames in the finest level's order."""
    if len(levels) < 2 or any(len(level) not in (2, 3) for level in levels):
        raise ValueError(
            "levels must hold at least two (x, y) or (x, y, gradients), coarsest first"
        )
    data = []
    for number, level in enumerate(levels):
        try:
            data.append(training(*_in_order_of(level, levels[-1]), shared))
        except ValueError as error:
            raise ValueError(f"{error}, in level {number}") from None
    if len({level.labels.complex for level in data}) > 1:
        raise ValueError("y must be complex in all the levels or in none")
    return data


def _in_order_of(level: Level, finest: Level) -> tuple[Any, Any, ArrayLike | None]:
    """The level with the finest one's columns. An input that it lacks is NaN."""
    x, y, gradients = level[0], level[1], level[2] if len(level) == 3 else None
    inputs, outputs = _places(x, finest[0], may_lack=True), _places(y, finest[1], may_lack=False)
    if gradients is not None and (inputs or outputs):
        n, d, k = np.shape(x)[0], (*np.shape(x), 1)[1], (*np.shape(y), 1)[1]
        gradients = gradient_array(numeric(gradients, "gradients"), n, k, d)
        # The place -1 takes the padding.
        padded = np.pad(gradients, [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)
        gradients = padded[:, outputs or slice(k)][:, :, inputs or slice(d)]
    return _selected(x, finest[0], inputs), _selected(y, finest[1], outputs), gradients


def _places(table: object, finest: object, may_lack: bool) -> list[int]:
    """Where each of the finest level's columns is, or -1. Empty if they go by position."""
    names, wanted = column_names(table), column_names(finest)
    if not names or len(wanted) < 2 or names == wanted:
        return []
    missing = [name for name in wanted if name not in names]
    # Beside a column that matches none, a missing one is more likely misspelt.
    if missing and not (may_lack and set(names) < set(wanted)):
        raise ValueError(f"the finest level's columns {', '.join(missing)} are missing")
    return [names.index(name) if name in names else -1 for name in wanted]


def _selected(table: Any, finest: object, places: list[int]) -> Any:
    if not places:
        return table
    wanted = column_names(finest)
    if -1 not in places:
        return table[wanted]
    own = columns(reals(table, "x"), "x")
    return np.pad(own, [(0, 0), (0, 1)], constant_values=np.nan)[:, places]


def fitted(
    fitter: Callable[[_core.ModelOptions], _core.Model], labels: _core.Labels, shared: Shared
) -> _core.Model:
    """Run a fit of the core, and pass on its warnings."""
    with control(shared.get("threads"), shared.get("progress")) as how:
        model = fitter(
            _core.ModelOptions(
                how,
                labels=labels,
                groups=label_numbers(shared.get("groups"), "groups"),
                categorical=_categorical(shared, labels.inputs),
                periodic=_periodic(shared, labels.inputs),
                run_noise=_run_noise(shared, labels.outputs),
            )
        )
    warn(model.warnings)
    return model
