"""Columns that are categories: which they are, and the level in each row."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from .._arrays import Floats, Values
from .._levels import Categories, Category, lookalikes, number_name, numbered
from .cells import unprotect_name
from .columns import is_numeric, numbers
from .table import Integers, Table, listing

# Remarks are left out of most rows, and a level out of few.
MOST_GAPS = 0.1
# A column explains a conflict if the variance among repeats is this many times larger without it.
EXPLAINED = 4


def level_names(table: Table, column: int) -> list[str | None]:
    """Each row's level; None where it is missing. "none" is a level, as of a coating."""
    spelt = table.spelt.get(column)
    names: list[str | None] = []
    for row, cell in enumerate(table.cells(column)):
        if isinstance(cell, str):
            names.append(unprotect_name(cell))
        elif not np.isnan(cell):
            names.append(number_name(cell))
        else:
            names.append(spelt[row] if spelt and spelt[row].lower() == "none" else None)
    return names


def holds_text(table: Table, column: int) -> bool:
    return column in table.text and not is_numeric(table, column)


def read_inputs(
    table: Table, rows: Integers, columns: Sequence[int], categorical: Collection[int]
) -> tuple[Floats, Categories]:
    """The points in these rows, with each level as its number among those of its whole column."""
    categories = {
        axis: numbered(table.names[column], sorted(set(filter(None, level_names(table, column)))))
        for axis, column in enumerate(columns)
        if column in categorical or holds_text(table, column)
    }
    return read_points(table, rows, columns, categories), categories


def read_points(
    table: Table, rows: Integers, columns: Sequence[int], categories: Categories
) -> Floats:
    plain = [axis for axis in range(len(columns)) if axis not in categories]
    points = np.empty((len(rows), len(columns)))
    points[:, plain] = numbers(table, rows, [columns[axis] for axis in plain], gaps=False)
    for axis, category in categories.items():
        points[:, axis] = _level_numbers(table, rows, columns[axis], category)
    return points


def known_points(
    table: Table, rows: Integers, columns: Sequence[int], categories: Categories
) -> Floats:
    """The points of those rows that have all their inputs."""
    points = table.values[rows][:, columns]
    for axis, category in categories.items():
        names = level_names(table, columns[axis])
        points[:, axis] = [category.levels.get(names[row] or "", np.nan) for row in rows]
    known: Floats = points[np.isfinite(points).all(axis=1)]
    return known


def _level_numbers(table: Table, rows: Integers, column: int, category: Category) -> list[float]:
    names, spelt = level_names(table, column), table.spelt.get(column)
    found = []
    for row in rows.tolist():
        name = names[row]
        # A model from Python may have a level such as "NA" or "2mm".
        if name not in category.levels and spelt and spelt[row] in category.levels:
            name = spelt[row]
        try:
            found.append(category.number(name))
        except ValueError as error:
            raise ValueError(f"{table.where(row, column)}: {error}") from None
    return found


def _codes(table: Table, rows: Integers, column: int) -> Integers | None:
    """A number for each row's level, or None if the column reads like remarks or ids."""
    every = level_names(table, column)
    names = [every[row] for row in rows]
    counts = Counter(filter(None, names))
    shared = [name for name, count in counts.most_common() if count > 1]
    if len(shared) < 2 or 2 * len(counts) > len(rows) or names.count(None) > MOST_GAPS * len(rows):
        return None
    # A word that occurs once would explain any conflict.
    codes: dict[str | None, int] = {name: code for code, name in enumerate(shared)}
    return np.array([codes.get(name, 0) for name in names], dtype=np.int64)


def _scatter(keys: Sequence[Values], y: Values) -> float:
    """The variance of the outputs among rows with the same keys."""
    _, first, group = np.unique(
        np.column_stack(keys), axis=0, return_index=True, return_inverse=True
    )
    group = group.ravel()
    sums = np.zeros((len(first), y.shape[1]), dtype=y.dtype)
    np.add.at(sums, group, y)
    misses = y - (sums / np.bincount(group)[:, None])[group]
    return float(np.nansum(np.abs(misses) ** 2)) / max(len(y) - len(first), 1)


def resolving_conflicts(
    table: Table, rows: Integers, inputs: Sequence[int], y: Values, taken: Collection[int]
) -> tuple[list[int], list[str]]:
    """The text columns without which runs would repeat a point with other results, and notes."""
    used = {*taken, *inputs, *table.aside}
    free = [i for i in table.text if i not in used and holds_text(table, i)]
    codes = {i: found for i in free if (found := _codes(table, rows, i)) is not None}
    if not codes:
        return [], []
    x = np.column_stack(
        [np.unique(list(map(str, table.cells(i))), return_inverse=True)[1][rows] for i in inputs]
    )
    size = np.nanmax(np.abs(y), axis=0)
    y = y / np.where(size > 0, size, 1)  # or its squares could overflow
    spread = np.nanstd(y, axis=0)
    scaled = y / np.where(spread > 0, spread, 1)
    # Below this, repeats differ by rounding.
    allowed = EXPLAINED * _scatter([x, *codes.values()], scaled) + 1e-12
    needed = dict(codes)
    for column in sorted(codes, key=lambda i: (-codes[i].max(), -i)):
        others = [own for i, own in needed.items() if i != column]
        if _scatter([x, *others], scaled) <= allowed:
            del needed[column]
    notes = [
        f"{table.names[i]} is taken as a category, since runs conflict without it" for i in needed
    ]
    if spare := [table.names[i] for i in codes if i not in needed]:
        notes.append(f"if {listing(spare)} should be an input, name it with --categorical")
    return sorted(needed), notes


def note_categories(categories: Categories) -> list[str]:
    notes = [f"levels of {own.name}: {listing(own.levels)}" for own in categories.values()]
    return notes + [
        f"warning: {doubt}" for own in categories.values() for doubt in lookalikes(*own)
    ]
