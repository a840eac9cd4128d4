"""Choose the inputs, outputs and gradients of a table."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._arrays import Values
from .._levels import Categories
from .categories import (
    holds_text,
    known_points,
    level_names,
    note_categories,
    read_inputs,
    read_points,
    resolving_conflicts,
)
from .columns import (
    note_columns,
    note_failures,
    note_likely_results,
    numbers,
    remaining_inputs,
    require_whole_rows,
)
from .designs import arrange
from .gradients import Derivatives, find_derivatives, find_lookalikes, number_inputs
from .names import Names
from .parameters import with_constants
from .table import Floats, Integers, Table, listing, on_lines


@dataclass(frozen=True, eq=False)
class Runs:
    x: Floats  # (n, d)
    y: Values  # (n, k)
    gradients: Values | None  # (n, k, d), NaN where unknown
    input_names: list[str]
    output_names: list[str]
    lines: Integers  # the file line of each row
    rows: Integers  # and its row in the table, as `arrange` leaves that
    failed_x: Floats  # (m, d): the failed runs whose inputs are all known
    notes: list[str]  # the table's notes, then what was taken, ignored and left out
    categories: Categories  # by input; x holds the numbers of their levels


def select_runs(
    table: Table,
    outputs: Sequence[str],
    inputs: Sequence[str] | None = None,
    gradients: str | None = None,
    aside: Sequence[int] = (),
    categorical: Sequence[str] = (),
    *,
    partial: bool = False,
) -> Runs:
    """The runs of a table, less the failed ones.

    `gradients` is None for columns named d<output>/d<input>, "none" to ignore them, or a
    pattern with {output} and one of {input} and {index}. The columns `aside` are not inputs unless
    `inputs` names them. The `categorical` columns are inputs and categories. So is a text column
    that `inputs` names or, if that is None, without which runs would conflict.
    With `partial`, a run that lacks only some outputs is kept.
    """
    table = with_constants(arrange(table, outputs, inputs), inputs or ())
    _check_header(table, [*outputs, *(inputs or ())])
    names = Names(table)
    y_columns = names.select(outputs, "--outputs")
    ignore = gradients is not None and gradients.strip().lower() == "none"
    found = _derivatives(names, None if ignore else gradients, y_columns)
    lookalikes = find_lookalikes(names, found, y_columns)
    owners = {*found.owner.values(), *lookalikes.values()} - {*y_columns}
    taken = {*y_columns, *found.owner, *lookalikes, *owners, *aside}
    taken |= _of_other_blocks(table, y_columns)
    default, _ = remaining_inputs(table, taken)
    if inputs is None and lookalikes and not ignore:
        raise ValueError(_unexplained(table, lookalikes))
    declared = names.select(categorical, "--categorical") if categorical else []
    x_columns = choose_inputs(names, inputs, default, y_columns, declared)

    every = np.arange(len(table.lines), dtype=np.int64)
    coded, code_notes = _coded_failures(table, y_columns)
    y = np.full((len(every), len(y_columns)), np.nan)
    y[~coded] = numbers(table, every[~coded], y_columns, gaps=True)
    failed = np.isnan(y).any(axis=1)
    if partial and not np.isnan(y).all(axis=0).any():
        failed &= ~_partly_usable(table, y, x_columns, y_columns)
    unlisted = np.zeros(len(every), dtype=bool)
    for column in x_columns:
        unlisted[table.absent.get(column, [])] = True
    unlisted &= ~failed
    doubts = [_note_unlisted(table, unlisted, failed, x_columns)] if unlisted.any() else []
    if failed.all() and coded.any():
        raise ValueError(f"{table.source}: no run is left once those with --failed values are out")
    if failed.all():
        column = y_columns[int(np.isnan(y).sum(axis=0).argmax())]
        row = int(np.isnan(table.values[:, column]).argmax())
        raise ValueError(f"{table.where(row, column)}: every run has an empty or NaN output")
    kept = every[~failed & ~unlisted]
    require_whole_rows(table, kept)
    remarks: list[str] = []
    if inputs is None:
        x_columns, remarks = with_needed_text(table, kept, x_columns, y[kept], taken)
        remarks += note_columns(table, "ignored, having gradients of their own", owners)
    x, categories = read_inputs(table, kept, x_columns, declared)
    if inputs is None and not aside:
        doubts += note_likely_results(table, x, x_columns)
    ranges = [column for axis, column in enumerate(x_columns) if axis not in categories]
    slots = {} if ignore else _gradient_slots(names, found, y_columns, x_columns, [default, ranges])
    unused = {*found.owner, *lookalikes} - {*slots.values(), *x_columns, *y_columns}
    slopes = _gather(table, kept, slots, (len(y_columns), len(x_columns)))
    return Runs(
        x=x,
        y=y[kept],
        gradients=slopes,
        input_names=[table.names[i] for i in x_columns],
        output_names=[table.names[i] for i in y_columns],
        lines=table.lines[kept],
        rows=kept,
        failed_x=known_points(table, every[failed], x_columns, categories),
        categories=categories,
        notes=[
            *table.notes,
            *note_columns(table, "inputs", x_columns),
            *note_categories(categories),
            *note_columns(table, "outputs", y_columns),
            *note_columns(table, "gradients", list(slots.values())),
            *_note_unknown(table, slopes, y_columns, x_columns, categories),
            *note_columns(table, "gradients not used", unused),
            *remarks,
            *note_failures(table, every[failed & ~coded], "empty or NaN output"),
            *code_notes,
            *doubts,
        ],
    )


def _check_header(table: Table, chosen: Sequence[str]) -> None:
    """Refuse names from a header that does not match its rows. Numbers still find the columns."""
    if table.mismatch and not all(name.strip().isdecimal() for name in chosen):
        raise ValueError(
            f"{table.source}: {table.mismatch}. Put a name that holds the delimiter in quotes, "
            "remove a name that has no column, or choose the columns by number"
        )


def _of_other_blocks(table: Table, outputs: Sequence[int]) -> set[int]:
    """The columns that never share a header with the outputs."""
    known = np.asarray(~np.isnan(table.values[:, outputs]).all(axis=1))
    return {i for i, rows in table.absent.items() if known[rows].sum() == known.sum()}


def _note_unlisted(
    table: Table, unlisted: NDArray[np.bool_], failed: NDArray[np.bool_], inputs: Sequence[int]
) -> str:
    lacking = listing(table.names[i] for i in inputs if unlisted[table.absent.get(i, [])].any())
    if (unlisted | failed).all():
        raise ValueError(f"{table.source}: no header has both the outputs and {lacking}")
    return f"warning: left out {on_lines(table.lines[unlisted])}, whose header lacks {lacking}"


def select_points(
    table: Table, input_names: Sequence[str], categories: Categories | None = None
) -> Floats:
    """The (m, d) points to predict at: by name, or in order if there is no header."""
    given = with_constants(table, input_names)
    names = Names(given)
    if table.has_header or all(names.matches(name) for name in input_names):
        table = given
        columns = [names.one(name) for name in input_names]
        names.require_distinct(columns, f"the match to the inputs {listing(input_names)}")
    elif len(table.names) == len(input_names):
        columns = list(range(len(input_names)))
    else:
        raise ValueError(
            f"{table.source}: {len(table.names)} columns and no header, "
            f"but the model's inputs are {listing(input_names)}"
        )
    rows = np.arange(len(table.lines), dtype=np.int64)
    require_whole_rows(table, rows)
    return read_points(table, rows, columns, categories or {})


def choose_inputs(
    names: Names,
    inputs: Sequence[str] | None,
    default: list[int],
    outputs: Sequence[int],
    categorical: Sequence[int],
) -> list[int]:
    table = names.table
    if inputs is None:
        columns = sorted({*default, *categorical})
    else:
        columns = names.select(inputs, "--inputs")
        columns += [column for column in categorical if column not in columns]
    if not columns:
        raise ValueError(f"{table.source}: no numeric column is left as an input; see --inputs")
    if both := [table.names[i] for i in columns if i in outputs]:
        raise ValueError(f"{table.source}: {listing(both)} cannot be both input and output")
    names.require_distinct([*columns, *outputs], "the inputs and outputs")
    return columns


def with_needed_text(
    table: Table, rows: Integers, inputs: list[int], y: Values, taken: Collection[int]
) -> tuple[list[int], list[str]]:
    """The default inputs and the text columns that tell the runs apart, and notes on the rest."""
    needed, notes = resolving_conflicts(table, rows, inputs, y, taken)
    if not table.finds_categories:
        advice = "but this method takes no categories, so their mean is used"
        notes = [f"warning: runs conflict without {table.names[i]}, {advice}" for i in needed]
        needed = []
    numeric, _ = remaining_inputs(table, taken)
    columns = sorted([*inputs, *needed])
    _, remarks = remaining_inputs(table, {*taken, *columns} - {*numeric})
    return columns, remarks + notes


def _partly_usable(
    table: Table, y: Floats, inputs: list[int], outputs: list[int]
) -> NDArray[np.bool_]:
    """Which rows are whole, with all their inputs and some output (both parts, if complex)."""
    known: dict[str, NDArray[np.bool_]] = {}
    for column, values in zip(outputs, y.T, strict=True):
        name = re.sub("^(re|im)_", "re_", table.names[column], flags=re.IGNORECASE)
        known[name] = known.get(name, True) & ~np.isnan(values)
    usable = np.array(np.any(list(known.values()), axis=0))
    for column in inputs:
        if holds_text(table, column):
            usable &= np.array([name is not None for name in level_names(table, column)])
        else:
            usable &= np.isfinite(table.values[:, column])
    usable[list(table.short_rows)] = False
    return usable


def _coded_failures(table: Table, outputs: list[int]) -> tuple[NDArray[np.bool_], list[str]]:
    """Which rows have a failure code in an output, and a note on each code."""
    coded, notes = np.zeros(len(table.lines), dtype=bool), []
    for code in table.failure_codes:
        rows = np.flatnonzero((table.values[:, outputs] == code).any(axis=1))
        coded[rows] = True
        value = repr(code).removesuffix(".0")
        notes += note_failures(table, rows, f"an output of {value}") or [
            f"--failed {value}: no output has that value"
        ]
    return coded, notes


def _derivatives(names: Names, pattern: str | None, outputs: Sequence[int]) -> Derivatives:
    found = find_derivatives(names, pattern)
    if pattern is not None and "{output" not in pattern:
        if len(outputs) > 1:
            raise ValueError(f"--gradients {pattern} needs {{output}}: there are several outputs")
        found.owner = dict.fromkeys(found.owner, outputs[0])
    return found


def _unexplained(table: Table, lookalikes: dict[int, int]) -> str:
    return (
        f"{table.source}, column {min(lookalikes) + 1}: "
        f"{listing((table.names[i] for i in lookalikes), 6)} look like gradients. Name them with "
        "a pattern such as --gradients 'd{output}{index:02}' or 'd{output}_d{input}', ignore "
        "them with --gradients none, or list the inputs with --inputs"
    )


def _gradient_slots(
    names: Names,
    found: Derivatives,
    outputs: list[int],
    inputs: list[int],
    numberings: list[list[int]],
) -> dict[tuple[int, int], int]:
    """The column that holds each known (output, input) entry of the gradient.

    Numbered gradients count one of the `numberings`, or the inputs.
    """
    table = names.table
    slots: dict[tuple[int, int], int] = {}
    wrt = dict(found.input)
    owners = set(found.owner.values())
    for output in owners.intersection(outputs):
        wrt |= number_inputs(names, found, output, [*numberings, inputs])
    for column, variable in sorted(wrt.items()):
        if found.owner[column] in outputs and variable in inputs:
            slot = outputs.index(found.owner[column]), inputs.index(variable)
            if slot in slots:
                raise ValueError(
                    f"{table.source}, columns {slots[slot] + 1} and {column + 1}: both hold the "
                    f"gradient {table.names[column]}"
                )
            slots[slot] = column
    return slots


def _gather(
    table: Table, rows: Integers, slots: dict[tuple[int, int], int], shape: tuple[int, int]
) -> Floats | None:
    values = numbers(table, rows, list(slots.values()), gaps=True)
    if np.isnan(values).all():
        return None
    gradients = np.full((len(rows), *shape), np.nan)
    for (output, axis), column in zip(slots, values.T, strict=True):
        gradients[:, output, axis] = column
    return gradients


def _note_unknown(
    table: Table,
    gradients: Floats | None,
    outputs: list[int],
    inputs: list[int],
    categories: Categories,
) -> list[str]:
    """Name the derivatives that no run has, since a column may have been lost."""
    if gradients is None:
        return []
    absent = [
        (j, i) for j, i in np.argwhere(np.isnan(gradients).all(axis=0)) if i not in categories
    ]
    names = [f"d{table.names[outputs[j]]}/d{table.names[inputs[i]]}" for j, i in absent]
    return [f"gradients missing or empty, so unknown: {listing(names)}"] if names else []
