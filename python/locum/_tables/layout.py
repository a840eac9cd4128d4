"""Rows of cells to a table: find the header, and set aside titles, units and totals."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from .cells import is_number, is_text, is_unit, parse_column, unprotect_name
from .decimal_mark import choose_decimal
from .table import Row, Table, check_shape, on_lines

_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|mean|average|avg|mittelwert):?", re.I)
_MEAN = re.compile("mean|average|avg", re.I)
_STATISTIC = re.compile(
    r"(min(imum)?|max(imum)?|median|count|std|st(d|andard)?\.? ?dev\w*):?", re.I
)
_SAMPLE_CELLS = 20_000


def build_table(source: str, rows: list[Row], decimal: str | None, *, trust_point: bool) -> Table:
    content = [row for row in rows if not row.comment]
    numeric, width = _shape_of_data(source, content)
    header = _find_header(rows, numeric, width)
    if header is None:
        start = next(row.line for row in content if _is_data(row, numeric, width))
        names = [""] * width
    else:
        start = header.line + 1
        names = [unprotect_name(cell) for cell in header.cells]
    body = _data_rows([row for row in content if row.line >= start], header, numeric)
    if not body:
        raise ValueError(f"{source}: there are no rows of numbers under the header")
    names = _name_row_labels(names, body, width)
    notes = _describe(rows, header, body)
    short = _square_up(source, body, names, header)
    _drop_margins(names, body)
    names = [name or f"column{i}" for i, name in enumerate(names, 1)]
    if decimal is None:
        decimal, remarks = choose_decimal(source, names, body, trust_point=trust_point)
        notes += remarks
    columns = [parse_column(cells, decimal) for cells in zip(*(r.cells for r in body), strict=True)]
    return Table(
        source,
        names,
        values=np.column_stack([values for values, _ in columns]),
        lines=np.array([row.line for row in body], dtype=np.int64),
        text={i: text for i, (_, text) in enumerate(columns) if text},
        notes=notes,
        has_header=header is not None,
        short_rows=short,
        spelt={
            i: [row.cells[i] for row in body]
            for i, (values, text) in enumerate(columns)
            if np.isnan(values).sum() > len(text)
        },
    )


def _length(cells: Sequence[str]) -> int:
    """The count of cells, less empty ones at the end."""
    length = len(cells)
    while length and not cells[length - 1]:
        length -= 1
    return length


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _shape_of_data(source: str, rows: Sequence[Row]) -> tuple[list[int], int]:
    """The columns that mostly hold numbers, and the usual length of a row."""
    widest = max((len(row.cells) for row in rows), default=1)
    check_shape(source, len(rows), widest)
    step = max(1, len(rows) // max(10, _SAMPLE_CELLS // widest))
    sample = [row for row in rows[::-step] if any(map(is_number, row.cells))]
    if not sample:
        raise ValueError(f"{source}: there are no rows of numbers")
    # Rows count by their numbers, so that "Mach, 0.8" above a short table does not outvote it.
    votes, lengths = Counter[int](), Counter[int]()
    for row in sample:
        numbers = [i for i, cell in enumerate(row.cells) if is_number(cell)]
        lengths[_length(row.cells)] += len(numbers)
        votes.update(dict.fromkeys(numbers, len(numbers)))
        votes.subtract({i: 1 for i, cell in enumerate(row.cells) if is_text(cell)})
    numeric = sorted(i for i, vote in votes.items() if vote > 0) or [votes.most_common(1)[0][0]]
    return numeric, max(lengths, key=lambda length: (lengths[length], length))


def _tally(row: Row, numeric: Sequence[int]) -> tuple[int, int]:
    """How many numbers and how many words a row has in the numeric columns."""
    cells = [row.cells[i] for i in numeric if i < len(row.cells)]
    return sum(map(is_number, cells)), sum(map(is_text, cells))


def _is_data(row: Row, numeric: Sequence[int], width: int) -> bool:
    numbers, words = _tally(row, numeric)
    if words and _labels_an_axis([row.cells[i] for i in numeric if i < len(row.cells)], words):
        return False
    return numbers > words and (_filled(row) > 1 or len(row.cells) >= width)


def _labels_an_axis(cells: Sequence[str], words: int) -> bool:
    """Whether names are followed by rising numbers, as in the header L, W, 1.5, 1.6, 1.7."""
    axis, _ = parse_column([cell.replace(",", ".") for cell in cells[words:]], ".")
    return all(map(is_text, cells[:words])) and bool(np.all(np.diff(axis) > 0))


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    return 2 * sum(map(is_unit, cells)) >= len(cells) > sum(map(is_number, cells))


def _find_header(rows: Sequence[Row], numeric: Sequence[int], width: int) -> Row | None:
    above: list[Row] = []
    for index, row in enumerate(rows):
        if not row.comment and _is_data(row, numeric, width):
            following = rows[index + 1 : index + 2]
            if not above and following and _is_default_header(row, following[0]):
                return row
            if _tally(row, numeric)[0] * 2 > len(numeric) or any(_filled(r) > 1 for r in above):
                break
        else:
            above.append(row)
    named = [
        row for row in above if _tally(row, numeric)[1] and _length(row.cells) >= min(2, width)
    ]
    # A comment is the header only if it has exactly one name a column, as NumPy writes it.
    named = [row for row in named if not row.comment or _length(row.cells) == width]
    if any(not row.comment and _length(row.cells) >= width for row in named):
        named = [row for row in named if not row.comment]
    best = None
    for row in named:
        if best is None or (_fullness(row, width) >= _fullness(best, width) and not _is_units(row)):
            best = row
        elif _fullness(row, width) > _fullness(best, width) and _filled(best) < len(numeric):
            best = row  # names that only look like units, such as m and h, under a title
    return best


def _fullness(row: Row, width: int) -> tuple[int, int]:
    cells = row.cells[:width]
    return sum(map(bool, cells)), -sum(map(is_number, cells))


def _is_default_header(row: Row, following: Row) -> bool:
    """0, 1, 2... above fractions is how pandas names the columns of a bare array."""
    skip = int(row.cells[0] == "")
    names = row.cells[skip:]
    counts = len(names) > 1 and names == [str(i) for i in range(len(names))]
    return counts and all("." in cell for cell in following.cells[skip:])


def _data_rows(rows: list[Row], header: Row | None, numeric: Sequence[int]) -> list[Row]:
    """Leave out unit rows, repeats of the header, remarks and closing totals."""
    first = 0
    while first < len(rows) and (_is_units(rows[first]) or not _tally(rows[first], numeric)[0]):
        if _tally(rows[first], numeric)[0] and _is_data(rows[first], numeric, 0):
            break
        first += 1
    lone = header is not None and _filled(header) == 1
    repeats = [row.cells for row in rows[:first]] + ([header.cells] if header else [])
    # A run with a label and nothing else, or with NaN throughout, is a failed run.
    kept = [row for row in rows[:first] if not _tally(row, numeric)[1] and not _is_units(row)]
    kept += [r for r in rows[first:] if r.cells not in repeats and (lone or not _is_remark(r))]
    end = len(kept)
    while end and (_TOTAL.fullmatch(label := _label(kept[end - 1])) or _STATISTIC.fullmatch(label)):
        # A table has one mean, so a word that recurs is a level of a category.
        if _MEAN.fullmatch(label) and sum(row.cells.count(label) for row in kept) > 1:
            break
        end -= 1
    return kept[:end] if any(_TOTAL.fullmatch(_label(row)) for row in kept[end:]) else kept


def _label(row: Row) -> str:
    return next(filter(None, row.cells))


def _is_remark(row: Row) -> bool:
    return _filled(row) == 1 and is_text(_label(row))


def _name_row_labels(names: list[str], body: Sequence[Row], width: int) -> list[str]:
    """R writes one name too few, leaving out that of the row labels."""
    counted = all(row.cells[0] == str(i) for i, row in enumerate(body, 1))
    return ["", *names] if len(names) == width - 1 and counted else names


def _describe(rows: Sequence[Row], header: Row | None, body: Sequence[Row]) -> list[str]:
    notes = []
    if header is None:
        notes.append("found no header, so the columns are named column1, column2 and so on")
    elif header.comment or any(map(is_number, header.cells)):
        notes.append(f"took line {header.line} as the header")
    used = {row.line for row in body} | {header.line if header else 0}
    if skipped := [row.line for row in rows if row.line not in used]:
        notes.append(f"skipped {on_lines(skipped)}: titles, comments, units or totals")
    return notes


def _square_up(
    source: str, body: Sequence[Row], names: list[str], header: Row | None
) -> dict[int, int]:
    """Give every row one cell a name, and return the lengths of those that fell short."""
    if header is None:
        usual = Counter(len(row.cells) for row in body).most_common(1)[0][0]
        names += [""] * (usual - len(names))
    short = {}
    for index, row in enumerate(body):
        if len(row.cells) == len(names):
            continue
        if (length := _length(row.cells)) > len(names):
            other = f"the header on line {header.line} has" if header else "other rows have"
            raise ValueError(
                f"{source}, line {row.line}, column {len(names) + 1}: {length} cells, but {other} "
                f"{len(names)}; a name may be missing, or a cell may hold the delimiter unquoted"
            )
        if len(row.cells) < len(names):
            short[index] = len(row.cells)
        row.cells[:] = (row.cells + [""] * len(names))[: len(names)]
    return short


def _drop_margins(names: list[str], body: Sequence[Row]) -> None:
    """Remove the empty, unnamed columns that a trailing delimiter leaves."""
    while not names[-1] and not any(row.cells[-1] for row in body):
        names.pop()
        for row in body:
            row.cells.pop()
