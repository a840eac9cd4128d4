"""A table of runs to test a model on: its columns in the model's order, and the runs seen."""

import argparse
import csv
import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import locum

from .. import _tables
from .._arrays import Floats, Values
from .._region import box_of
from .._spectrum import spectrum_of
from .._tables.designs import for_model
from .._tables.names import Names
from .._tables.table import Integers, listing
from .._tables.units import is_frequency
from .common import open_table
from .levels import Level, read_levels

# A point this much nearer to one run than to any other is that run, rounded.
SAME_RUN = 1e-3
# Spreadsheets and solvers often write six significant digits, and people as few as three.
DIGITS = range(3, 7)


class HeldOut(NamedTuple):
    x: Floats  # (n, d), as the model takes it
    y: Values  # (n, k), NaN where the table has no value
    lines: Integers


def header_of(source: str, names: Sequence[str]) -> _tables.Table:
    """A table of no rows, so that names are matched as columns are."""
    return _tables.Table(source, [*names], np.empty((0, len(names))), np.empty(0, np.int64), {}, [])


def _as_option(names: Sequence[str]) -> str:
    csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL, lineterminator="").writerow(names)
    return text.getvalue()


def _quantities(model: locum.Model) -> list[str]:
    """All that a table with a row for each step of a sweep has of the outputs' names."""
    spectrum = spectrum_of(names := model.output_names)
    stems = spectrum.channels if spectrum else [name.rpartition(" @ ")[0] for name in names]
    return [stem for stem in dict.fromkeys(stems) if stem]


def _default_sweep(model: locum.Model, table: _tables.Table) -> str | None:
    """The column that the model's outputs run along, if the table has a row for each of them."""
    names, first = Names(table), model.output_names[0]
    if not any(names.matches(own) or names.matches(f"re_{own}") for own in _quantities(model)):
        return None
    if spectrum_of(model.output_names):
        axes = [i for i, name in enumerate(table.names) if is_frequency(name) or name == "f"]
    else:
        axes = names.matches(first.rpartition(" @ ")[2].rpartition(" ")[0])
    inputs = {i for name in model.input_names for i in names.matches(name)}
    return table.names[axes[0]] if len(axes) == 1 and axes[0] not in inputs else None


def _default_outputs(model: locum.Model, table: _tables.Table) -> str | None:
    """Those of the model's outputs that the table has."""
    if _tables.sweep_column(table) is not None:
        return model.metadata.get("sweep.channels")
    names, wanted = Names(table), [*model.output_names, *_quantities(model)]
    found = [name for name in wanted if names.matches(name)]
    if np.iscomplexobj(model.report.y):
        pairs = [[f"re_{name}", f"im_{name}"] for name in wanted if name not in found]
        found += [name for pair in pairs if any(map(names.matches, pair)) for name in pair]
    if not found:
        raise ValueError(
            f"{table.source} has none of the model's outputs ({listing(model.output_names)}); its "
            f"columns are {listing(table.names)}. List the right ones with --outputs"
        )
    return _as_option(found)


def _matched(wanted: Sequence[str], given: Sequence[str], is_listed: bool) -> dict[int, int]:
    """By the model's number, the table's: by name or, if the user listed other names, in order."""
    names = Names(header_of("", given))
    found = {i: own[0] for i, name in enumerate(wanted) if len(own := names.matches(name)) == 1}
    # "t" may stand for "T", but not for both.
    exact = {column for i, column in found.items() if wanted[i] == given[column]}
    found = {i: c for i, c in found.items() if wanted[i] == given[c] or c not in exact}
    if is_listed and len(found) < len(wanted) == len(given):
        return {i: i for i in range(len(wanted))}
    return found


def _by_frequency(wanted: Sequence[str], given: Sequence[str]) -> dict[int, int]:
    """Outputs that are one channel at one frequency, however that is spelt or rounded."""
    ours, theirs = spectrum_of(wanted), spectrum_of(given)
    if ours is None or theirs is None:
        return {}
    count, other = len(ours.frequencies), len(theirs.frequencies)
    tolerance = SAME_RUN * np.diff(ours.frequencies).min(initial=SAME_RUN * ours.frequencies[-1])
    same = np.argwhere(np.abs(ours.frequencies[:, None] - theirs.frequencies) <= tolerance)
    return {
        a * count + i: b * other + j
        for a, b in _matched(ours.channels, theirs.channels, False).items()
        for i, j in same.tolist()
    }


def _points(model: locum.Model, level: Level, options: argparse.Namespace) -> Floats:
    names = model.input_names
    axes = _matched(names, level.input_names, is_listed=True)
    if len(axes) < len(names):
        raise ValueError(f"--inputs must list a column for each of {listing(names)}")
    x = level.x[:, list(axes.values())]
    for axis, column in axes.items():
        ours, theirs = model._categories.get(axis), level.categories.get(column)
        if ours is None and theirs is not None:
            raise ValueError(
                f"{options.table}: {theirs.name} holds text, but the model takes numbers"
            )
        if ours is not None:
            for row, value in enumerate(x[:, axis].tolist()):
                entry = theirs.name_of(value) if theirs else value
                x[row, axis] = ours.number(entry, f" on line {level.lines[row]} of {options.table}")
    return x


def read_held_out(model: locum.Model, options: argparse.Namespace) -> HeldOut:
    """The table is read as `locum fit` reads it, with the model's columns as the defaults."""
    outputs_named = [*model.output_names, *_quantities(model)]
    table = for_model(open_table(options.table, options), model.input_names, outputs_named)
    defaults = {
        "sweep": options.sweep or _default_sweep(model, table),
        "inputs": options.inputs or _as_option(model.input_names),
        "outputs": options.outputs or _default_outputs(model, table),
        "categorical": [] if options.inputs else [_as_option([name]) for name in model.levels],
        "gradients": options.gradients or "none",
        "coarse": [],
    }
    (level,) = read_levels(table, argparse.Namespace(**vars(options) | defaults))
    wanted, given = model.output_names, level.output_names
    outputs = _by_frequency(wanted, given) or _matched(wanted, given, options.outputs is not None)
    if not outputs or np.iscomplexobj(level.y) != np.iscomplexobj(model.report.y):
        kind = "complex" if np.iscomplexobj(model.report.y) else "real"
        raise ValueError(
            f"{options.table}: {listing(given)} do not match the model's {kind} outputs, "
            f"{listing(wanted)}; give the options that told `locum fit` how to read its table"
        )
    y = np.full((len(level.x), len(wanted)), np.nan, level.y.dtype)
    y[:, list(outputs)] = level.y[:, list(outputs.values())]
    return HeldOut(_points(model, level, options), y, level.lines)


def _rounding(x: Floats) -> Floats:
    """The most that writing each column down may have changed it."""

    def digits(column: list[float]) -> int:
        exact = (n for n in DIGITS if all(float(f"{v:.{n}g}") == v for v in column))
        return next(exact, DIGITS[-1])

    counts = np.array([digits(column) for column in x[:100].T.tolist()])
    first = np.floor(np.log10(np.abs(x).max(axis=0, initial=np.finfo(float).tiny)))
    # Just over half a unit in the last digit of the largest value.
    return np.asarray(5.01 * 10.0 ** (first - counts))


def seen_by(model: locum.Model, x: Floats) -> NDArray[np.bool_]:
    """Whether each point is a design that the model was fitted to, but for rounding."""
    from scipy.spatial import KDTree

    box, runs = box_of(model), np.unique(model.report.x, axis=0)
    gaps, nearest = map(np.asarray, KDTree(box.unit(runs)).query(box.unit(x), k=2, p=np.inf))
    apart = np.abs(x - runs[nearest[:, 0]])
    is_rounded = (apart <= np.maximum(_rounding(x), _rounding(runs))).all(axis=1)
    # The last digits are no rounding where they are all that tells runs apart.
    is_rounded &= gaps[:, 0] < gaps[:, 1] / 20
    return np.asarray(is_rounded | (gaps[:, 0] <= SAME_RUN * np.minimum(gaps[:, 1], 1)))
