"""The table that every file format is read into, and the limits on its size."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
FilePath: TypeAlias = str | os.PathLike[str]

# Each cell is a Python string while it is read, so these keep memory near a gigabyte.
MAX_BYTES = 256 * 2**20
MAX_CELLS = 10_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 50_000


class Row(NamedTuple):
    """One line of a file, split into trimmed cells."""

    line: int
    cells: list[str]
    comment: bool = False
    text: str = ""  # the line as written, less any comment mark


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns. A bad cell is an error only once its column is used."""

    source: str  # the file, as messages name it
    names: list[str]
    values: Floats  # (rows, columns); NaN where a cell is empty or text
    lines: Integers  # the file line of each row, from 1
    text: dict[int, dict[int, str]]  # column -> row -> a cell that is neither number nor empty
    notes: list[str]
    has_header: bool = True
    short_rows: dict[int, int] = field(default_factory=dict)  # row -> its count of cells
    directory: Path = Path()  # where the files that the table lists are looked for
    failure_codes: tuple[float, ...] = ()  # values that an output has where a run failed
    finds_categories: bool = True  # False for a method that takes none
    # column -> its cells as written, if some read as missing: in a category, "none" is a level
    spelt: dict[int, Sequence[str]] = field(default_factory=dict)
    # another name or number -> its column, or the two parts of a complex one
    aliases: dict[str, tuple[int, ...]] = field(default_factory=dict)
    # column -> why it is an input only if it is named
    aside: dict[int, str] = field(default_factory=dict)
    # column -> the rows under a header that lacks it
    absent: dict[int, list[int]] = field(default_factory=dict)
    constants: dict[str, float | str] = field(default_factory=dict)  # parameters in the titles
    parameters: frozenset[str] = frozenset()  # the columns that were written as name=value
    measured: frozenset[str] = frozenset()  # the names that got their unit from a value
    mismatch: str = ""  # why the header's names may not belong to the columns below them

    def cells(self, column: int) -> list[str | float]:
        """Text or numbers, with NaN for an empty cell."""
        text = self.text.get(column, {})
        return [text.get(row, value) for row, value in enumerate(self.values[:, column].tolist())]

    def where(self, row: int, column: int) -> str:
        """The place of a cell, to begin a message with."""
        return f"{self.source}, line {self.lines[row]}, column {column + 1} ({self.names[column]})"


def with_columns(table: Table, columns: Sequence[tuple[str, Floats, dict[int, str]]]) -> Table:
    """A copy with more columns at the end, each a name, its values and its text."""
    first = len(table.names)
    check_shape(table.source, len(table.lines), first + len(columns))
    return replace(
        table,
        names=[*table.names, *(name for name, _, _ in columns)],
        values=np.column_stack([table.values, *(values for _, values, _ in columns)]),
        text=table.text | {i: text for i, (_, _, text) in enumerate(columns, first) if text},
    )


def with_parameters(table: Table, columns: Sequence[tuple[str, Floats, dict[int, str]]]) -> Table:
    names = {name for name, _, _ in columns}
    table = with_columns(table, columns)
    return replace(table, parameters=table.parameters | names, measured=table.measured | names)


def check_bytes(source: str, size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"{source}: the contents exceed the limit of {MAX_BYTES // 2**20} MiB")


def check_shape(source: str, rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise ValueError(f"{source}: {count:,} {what} exceed the limit of {limit:,}")


def listing(items: Iterable[object], limit: int = 12) -> str:
    """Items joined by commas, with the middle of a long list left out."""
    words = [str(item) for item in items]
    if len(words) <= limit:
        return ", ".join(words)
    return f"{', '.join(words[: limit - 3])}, ..., {', '.join(words[-2:])} ({len(words)} in all)"


def on_lines(lines: Iterable[object], limit: int = 12) -> str:
    found = list(dict.fromkeys(lines))
    return f"line{'s' * (len(found) > 1)} {listing(found, limit)}"
