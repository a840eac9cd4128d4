"""A sweep with one row a frequency, as one run a design with one output a frequency."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from .._arrays import Values
from .._summary import counted
from .columns import remaining_inputs
from .names import Names, without_unit
from .parameters import with_constants
from .runs import Runs
from .table import Floats, Integers, Table, check_shape, listing, on_lines
from .units import hertz_in, is_frequency, scaled

# Two values of the swept column this close, relatively, differ by how they were printed.
_ROUNDING = 1e-9


def moving_columns(table: Table, sweep: str) -> list[int]:
    """The columns with more values than there are designs, which cannot be inputs."""
    column = Names(table).select([sweep], "--sweep")[0]
    designs = np.bincount(_grid(table.values[:, column])[1]).max()
    if designs == 1:
        return []
    numeric, _ = remaining_inputs(table, {column})
    return [i for i in numeric if len(np.unique(table.values[:, i])) > designs]


def with_swept(table: Table, inputs: Sequence[str], sweep: str) -> list[str]:
    """The inputs, which need not list the swept column."""
    names = Names(with_constants(table, inputs))
    (column, *_), listed = names.select([sweep], "--sweep"), names.select(inputs, "--inputs")
    return [*inputs] if column in listed else [*inputs, sweep]


def _grid(values: Floats) -> tuple[Floats, Integers]:
    """The distinct values, rising, and the place of each of `values` among them."""
    distinct, index = np.unique(values, return_inverse=True)
    new = np.r_[True, ~np.isclose(distinct[1:], distinct[:-1], rtol=_ROUNDING, atol=0)]
    return distinct[new], (np.cumsum(new) - 1)[index]


def _suffixes(name: str, grid: Floats) -> tuple[list[str], list[str]]:
    """The end of each output's name, and notes."""
    unit = hertz_in(name)
    if unit is None and not is_frequency(name) and name != "f":
        note = f"{name} has no unit of frequency, so the outputs are not frequency responses"
        return [f" @ {without_unit(name)} {value:.12g}" for value in grid], [note]
    hertz = [scaled(value, unit or Decimal(1)) for value in grid.tolist()]
    return [f"_{f:.15g}Hz" for f in hertz], [f"{name} is taken to be in Hz"] * (unit is None)


def as_responses(table: Table, runs: Runs, sweep: str) -> Runs:
    """`runs`, of which the column `sweep` is an input, gathered by design."""
    name = table.names[Names(table).select([sweep], "--sweep")[0]]
    inputs = [own for own in runs.input_names if own != name]
    if name not in runs.input_names or runs.input_names.index(name) in runs.categories:
        raise ValueError(f"{table.source}: --sweep {sweep} must be a column of numbers, no output")
    if not inputs:
        raise ValueError(f"{table.source}: --sweep {sweep} leaves no input to tell designs apart")
    axis = runs.input_names.index(name)
    x = np.delete(runs.x, axis, axis=1)
    grid, step = _grid(runs.x[:, axis])
    rows, short = _by_design(table.source, runs, x, grid, step, name)

    def gathered(values: Values) -> Values:
        """(rows, outputs, ...) to (designs, outputs × steps, ...), with the step fastest."""
        outputs = np.arange(values.shape[1])[:, None]
        return values[rows, outputs].reshape(len(rows), -1, *values.shape[2:])

    first = rows[:, 0, 0]
    suffixes, notes = _suffixes(name, grid)
    notes.append(
        f"{counted(len(rows), 'design')}, each a response at {len(grid)} values of {name} "
        f"from {grid[0]:g} to {grid[-1]:g}"
    )
    if len(short):
        where = on_lines(runs.lines[short])
        notes.append(f"warning: left out the designs from {where}, which lack some of the values")
    labels = [own.removesuffix("[]").strip() for own in runs.output_names]
    failed = np.concatenate([np.delete(runs.failed_x, axis, axis=1), x[short]])
    whole = set(map(tuple, x[first].tolist()))
    return replace(
        runs,
        x=x[first],
        y=gathered(runs.y),
        gradients=None if runs.gradients is None else gathered(np.delete(runs.gradients, axis, 2)),
        input_names=inputs,
        output_names=[label + suffix for label in labels for suffix in suffixes],
        lines=runs.lines[first],
        rows=runs.rows[first],
        failed_x=np.unique(failed[[tuple(p) not in whole for p in failed.tolist()]], axis=0),
        categories={i - (i > axis): own for i, own in runs.categories.items()},
        notes=[_without_input(note, runs.input_names, inputs) for note in runs.notes] + notes,
    )


def _without_input(note: str, before: Sequence[str], after: Sequence[str]) -> str:
    return f"inputs: {listing(after)}" if note == f"inputs: {listing(before)}" else note


def _by_design(
    source: str, runs: Runs, x: Floats, grid: Floats, step: Integers, name: str
) -> tuple[Integers, Integers]:
    """The rows of the whole designs, by output and step, and the first row of each other one."""
    _, first, design = np.unique(x, axis=0, return_index=True, return_inverse=True)
    design = np.argsort(np.argsort(first))[design.ravel()]  # in the order of the file
    first = np.sort(first)
    counts = np.bincount(np.unique(design * len(grid) + step) // len(grid))
    whole = counts == len(grid)
    if 2 * whole.sum() <= len(whole):
        own = int(counts.argmin())
        lacking = np.delete(grid, step[design == own])[0]
        raise ValueError(
            f"{source}, line {runs.lines[first[own]]}: this design has {counts[own]} of the "
            f"{len(grid)} values of {name}, and not {lacking:.12g}. Export every design at the "
            "same values, check the inputs (see --inputs), or leave out --sweep"
        )
    check_shape(source, len(first), len(grid))
    rows = np.zeros((len(first), len(grid)), dtype=np.int64)
    rows[design, step] = np.arange(len(x))
    # The outputs of one design may come in blocks of their own.
    rows = np.repeat(rows[:, None], runs.y.shape[1], axis=1)
    for output, values in enumerate(runs.y.T):
        known = np.flatnonzero(~np.isnan(values))
        rows[design[known], output, step[known]] = known
        other = rows[design, output, step]
        for row in known[values[known] != values[other[known]]]:
            raise ValueError(
                f"{source}, lines {runs.lines[row]} and {runs.lines[other[row]]}: one design has "
                f"two results at {name} = {grid[step[row]]:.12g}; an input may be missing "
                "(see --inputs)"
            )
    return rows[whole], first[~whole]


def note_sweep(runs: Runs) -> list[str]:
    """Point to --sweep, where several designs share their frequencies."""
    for axis, name in enumerate(runs.input_names):
        if is_frequency(name) and len(runs.input_names) > 1:
            designs = len(np.unique(np.delete(runs.x, axis, axis=1), axis=0))
            steps = len(np.unique(runs.x[:, axis]))
            if min(designs, steps) > 1 and designs * steps == len(runs.x):
                return [f"--sweep '{name}' would fit a frequency response to each design"]
    return []
