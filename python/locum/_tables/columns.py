"""Which columns can be inputs, and their values as checked numbers."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from .cells import is_number, is_quantity
from .names import fold
from .table import Floats, Integers, Table, listing, on_lines

_THING = "run|case|sample|row|job|trial|design|point|test|sim|simulation|experiment|iter|iteration"
_ID = re.compile(rf"({_THING})?(id|index|idx|no\.?|nr\.?|num|number|#)?|unnamed:\d+")
_ANSYS_IDS = ("*", "variation", "evaluation")
_ACCOUNTING = re.compile(r"\([\d.,]+\)|[\d.,]+-")
_ID_SUFFIX = re.compile(r".*[ _][Ii][Dd]")


def is_numeric(table: Table, column: int) -> bool:
    """Whether a column was meant to hold numbers, so that a typo does not hide an input."""
    text = table.text.get(column, {})
    numbers = int(np.count_nonzero(~np.isnan(table.values[:, column])))
    numbers += (quantities := sum(map(is_quantity, text.values())))
    return numbers > 0 and numbers >= len(text) - quantities


def _counts_rows(table: Table, column: int) -> bool:
    values = table.values[:, column]
    return len(values) > 2 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def is_id_name(name: str) -> bool:
    return bool(_ID.fullmatch(fold(name)) or _ID_SUFFIX.fullmatch(name))


def _is_id(table: Table, column: int) -> bool:
    """Named like an id and holding mostly distinct whole numbers: an inner diameter is not one."""
    name, values = table.names[column], table.values[:, column]
    values = values[np.isfinite(values)]
    distinct = len(np.unique(values))
    if table.has_header and name == f"column{column + 1}":  # the index of a data frame
        named = column == 0 and distinct == len(values)
    else:
        named = is_id_name(name) or (fold(name) in _ANSYS_IDS and _counts_rows(table, column))
    whole = bool(np.all(values == np.round(values)))
    if name == "#":  # optiSLang also counts 0.1, 0.2 and so on
        return whole or values[:3].tolist() == [0.1, 0.2, 0.3]
    return named and whole and 2 * distinct >= len(values)


def remaining_inputs(table: Table, taken: Collection[int]) -> tuple[list[int], list[str]]:
    """The numeric columns that are neither taken nor ids, and notes on the others."""
    free = [i for i in range(len(table.names)) if i not in taken and i not in table.aside]
    numeric = [i for i in free if is_numeric(table, i)]
    inputs = [i for i in numeric if not _is_id(table, i)]
    notes = [
        *note_columns(table, "ignored as ids", set(numeric) - set(inputs)),
        *note_columns(table, "ignored as text or empty", set(free) - set(numeric)),
    ]
    for reason in dict.fromkeys(table.aside.values()):
        aside = {i for i, own in table.aside.items() if own == reason and i not in taken}
        notes += note_columns(table, f"ignored as {reason}", aside)
    if len(inputs) > 1 and _counts_rows(table, inputs[0]):
        name = table.names[inputs[0]]
        notes.append(f"{name} counts the rows; if it is an id, leave it out with --inputs")
    return inputs, notes


def _is_sweep(x: Floats) -> bool:
    """Whether every design comes exactly once at every value of some axis."""
    if len(np.unique(x, axis=0)) < len(x):
        return False
    for axis, values in enumerate(x.T):
        counts = np.unique(values, return_counts=True)[1]
        even = len(counts) > 1 and counts.min() == counts.max()
        if even and len(np.unique(np.delete(x, axis, axis=1), axis=0)) == counts[0]:
            return True
    return False


def note_likely_results(table: Table, x: Floats, inputs: Sequence[int]) -> list[str]:
    """In a sweep, settings recur. If they tell all the rows apart, the rest follows from them."""
    recurs = np.array([2 * len(np.unique(values)) <= len(x) for values in x.T])
    if recurs.all() or recurs.sum() < 2 or not _is_sweep(x[:, recurs]):
        return []
    others = listing(table.names[i] for i, own in zip(inputs, recurs, strict=True) if not own)
    return [
        f"warning: the runs are told apart without {others}, which may be results rather than "
        "inputs; if so, list the inputs with --inputs"
    ]


def note_columns(table: Table, label: str, columns: Collection[int]) -> list[str]:
    ordered = sorted(columns) if isinstance(columns, set) else columns
    return [f"{label}: {listing(table.names[i] for i in ordered)}"] if columns else []


def note_failures(table: Table, rows: Integers, cause: str) -> list[str]:
    if not len(rows):
        return []
    runs = f"{len(rows)} failed run{'s' * (len(rows) > 1)}"
    return [f"left out {runs} ({cause}): {on_lines(table.lines[rows])}"]


def numbers(table: Table, rows: Integers, columns: Sequence[int], *, gaps: bool) -> Floats:
    """The values, refusing text, infinities and, unless `gaps`, empty cells."""
    values = table.values[np.ix_(rows, np.array(columns, dtype=np.int64))]
    for i, j in zip(*np.nonzero(~np.isfinite(values)), strict=True):
        row, column = int(rows[i]), columns[j]
        if (cell := table.text.get(column, {}).get(row)) is not None:
            cause = f"{cell!r} is not a number"
            if is_number(cell):
                cause += " with this decimal mark; see --decimal"
            elif _ACCOUNTING.fullmatch(cell):
                cause += "; write a negative number with its minus sign first"
            elif is_quantity(cell):
                cause += (
                    "; give every cell a unit of one kind, "
                    "or put units in the header, and plain numbers below"
                )
        elif np.isinf(values[i, j]):
            cause = "the value is infinite"
        elif gaps:
            continue
        else:
            cause = "an input is empty or NaN"
        raise ValueError(f"{table.where(row, column)}: {cause}")
    return values


def require_whole_rows(table: Table, rows: Integers) -> None:
    """Refuse a row that ends early: the lost cell may be any one, shifting those after it."""
    if not table.short_rows:
        return
    last = max((i for i in range(len(table.names)) if is_numeric(table, i)), default=-1)
    for row in rows.tolist():
        if (length := table.short_rows.get(row, last + 1)) <= last:
            raise ValueError(
                f"{table.where(row, length)}: the row ends after {length} of "
                f"{len(table.names)} cells; keep the delimiters around empty cells"
            )
