"""Rows of cells to a table: find the header, and set aside titles, units and totals."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .aligned import holds_numbers
from .blocks import find_blocks, is_setting, join_header_rows
from .brackets import with_whole_names
from .cells import is_number, is_text, parse_column
from .complex_cells import split_complex
from .decimal_mark import choose_decimal
from .header import name_columns
from .measures import mark_measures, read_measures
from .parameters import add_parameters
from .rows import filled, is_units, length, tally
from .table import Row, Table, check_shape, on_lines
from .units import unit_in
from .variations import add_variations
from .workbench import describes_parameters, workbench_aliases

_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|mean|average|avg|mittelwert):?", re.I)
_MEAN = re.compile("mean|average|avg", re.I)
_STATISTIC = re.compile(
    r"(min(imum)?|max(imum)?|median|count|std|st(d|andard)?\.? ?dev\w*):?", re.I
)
_SAMPLE_CELLS = 20_000


def build_table(source: str, rows: list[Row], decimal: str | None, *, trust_point: bool) -> Table:
    rows = join_header_rows([row for row in rows if any(row.cells)])
    mark_measures(rows)
    numeric, width = _shape_of_data(source, [row for row in rows if not row.comment])
    rows, header = _set_apart(rows, numeric, width)
    content = [row for row in rows if not row.comment]
    if header is None:
        start = next((row.line for row in content if _is_data(row, numeric, width)), 0)
    else:
        start = header.line + 1
    later, titles, doubts = find_blocks(source, rows, header, start, numeric)
    below = [row for row in content if row.line >= start and row.line not in titles]
    body = _data_rows(below, header, numeric)
    if not body or not start:
        raise ValueError(f"{source}: there are no rows of numbers under the header")
    used = {row.line for row in body}
    unused = [row for row in rows if row.line not in used]
    notes = _describe(unused, header, body[0].line)
    skipped = _skipped(unused, body[0].line, [header, *later] if header else [], numeric)
    head = name_columns(source, header, later, body, width)
    names = [name or f"column{i}" for i, name in enumerate(head.names, 1)]
    if decimal is None:
        decimal, remarks = choose_decimal(source, names, body, trust_point=trust_point)
        notes += remarks
    columns = [parse_column(cells, decimal) for cells in zip(*(r.cells for r in body), strict=True)]
    aliases = workbench_aliases(source, unused, names)
    table = Table(
        source,
        names,
        values=np.column_stack([values for values, _ in columns]),
        lines=np.array([row.line for row in body], dtype=np.int64),
        text={i: text for i, (_, text) in enumerate(columns) if text},
        notes=notes + head.notes + doubts,
        has_header=header is not None,
        short_rows=head.short_rows,
        spelt={
            i: [row.cells[i] for row in body]
            for i, (values, text) in enumerate(columns)
            if np.isnan(values).sum() > len(text)
        },
        aliases=aliases | _short_names(names),
        aside=dict.fromkeys(head.dropped, "not in the last header"),
        absent=head.absent,
        mismatch=head.mismatch,
    )
    table = _without_repeats(read_measures(table, decimal))
    table = add_variations(add_parameters(table, sorted(skipped + head.labels), decimal), decimal)
    return split_complex(table, decimal)


def _short_names(names: Sequence[str]) -> dict[str, tuple[int, ...]]:
    """CST's "Frequency / GHz" answers to Frequency."""
    found: dict[str, tuple[int, ...]] = {"column1": (0,)} if names[0] == "#" else {}
    stems = [
        name.rpartition(" / ")[0] if unit_in(name) and name[-1] not in ")]" else ""
        for name in names
    ]
    counts = Counter(stems)
    return found | {stem: (i,) for i, stem in enumerate(stems) if stem and counts[stem] == 1}


def _without_repeats(table: Table) -> Table:
    """ngspice writes the axis again before each vector."""
    first: dict[str, int] = {}
    copies = [
        column
        for column, name in enumerate(table.names)
        if (other := first.setdefault(name, column)) != column
        and np.array_equal(table.values[:, column], table.values[:, other])
    ]
    return replace(table, aside=table.aside | dict.fromkeys(copies, "copies"))


def _set_apart(rows: list[Row], numeric: Sequence[int], width: int) -> tuple[list[Row], Row | None]:
    """The rows, in which lines of parameters have become comments, and the header."""
    settings = {row.line for row in rows if "=" in row.text and is_setting(row, numeric)}
    others = [row for row in rows if row.line not in settings] if settings else rows
    header = _find_header(others, numeric, width)
    # A line that never changes may hold names after all, such as x, n=1 and m=2.
    if header is None and len({row.text for row in rows if row.line in settings}) == 1:
        header = _find_header(rows, numeric, width)
    if header is None:
        header = _narrower_header(rows, numeric, width)
    if settings:
        rows = [row._replace(comment=True) if row.line in settings else row for row in rows]
    return rows, header


def _narrower_header(rows: Sequence[Row], numeric: Sequence[int], width: int) -> Row | None:
    """A comment that names the first rows only, or that has # for the name of their ids."""
    runs = [row for row in rows if not row.comment]
    above = [row for row in rows if runs and row.line < runs[0].line]
    if not above or not all(map(is_text, (row := above[-1]).cells)):
        return None
    if len(row.cells) == width - 1 and row.text.startswith("   "):
        ids = [run.cells[0] for run in runs]
        if ids[0] in ("0", "1") and all(map(str.isdecimal, ids)):
            return row._replace(cells=["", *row.cells])
    names = set(row.cells)
    grows = any(own.comment and len(own.cells) == width and names < {*own.cells} for own in rows)
    return row if grows and len(row.cells) == len(runs[0].cells) else None


def _skipped(
    rows: Sequence[Row], first_run: int, headers: Sequence[Row], numeric: Sequence[int]
) -> list[tuple[int, str]]:
    """The lines that may say something of the rows below them."""
    used = {row.line for row in headers}
    rest = [row for row in rows if row.line not in used and not describes_parameters(row)]
    # These are runs that were commented out, unless one heads the first block.
    numbers = {row.line for row in rest if tally(row, numeric)[0] == len(numeric) > 1}
    ignored = numbers if min(numbers, default=0) > first_run else set()
    return [(row.line, row.text) for row in rest if row.line not in ignored or "=" in row.text]


def _shape_of_data(source: str, rows: Sequence[Row]) -> tuple[list[int], int]:
    """The columns that mostly hold numbers, and the usual length of a row."""
    widest = max((len(row.cells) for row in rows), default=1)
    check_shape(source, len(rows), widest)
    step = max(1, len(rows) // max(10, _SAMPLE_CELLS // widest))
    sample = [row for row in rows[::-step] if any(map(is_number, row.cells))]
    sample = [row for row in sample if "=" not in row.text or holds_numbers(" ".join(row.cells))]
    if not sample:
        raise ValueError(f"{source}: there are no rows of numbers")
    # Rows count by their numbers, so that "Mach, 0.8" above a short table does not outvote it.
    votes, lengths = Counter[int](), Counter[int]()
    for row in sample:
        numbers = [i for i, cell in enumerate(row.cells) if is_number(cell)]
        lengths[length(row.cells)] += len(numbers)
        votes.update(dict.fromkeys(numbers, len(numbers)))
        votes.subtract({i: 1 for i, cell in enumerate(row.cells) if is_text(cell)})
    numeric = sorted(i for i, vote in votes.items() if vote > 0) or [votes.most_common(1)[0][0]]
    return numeric, max(lengths, key=lambda count: (lengths[count], count))


def _is_data(row: Row, numeric: Sequence[int], width: int) -> bool:
    numbers, words = tally(row, numeric)
    if words and _labels_an_axis([row.cells[i] for i in numeric if i < len(row.cells)], words):
        return False
    return numbers > words and (filled(row) > 1 or len(row.cells) >= width)


def _labels_an_axis(cells: Sequence[str], words: int) -> bool:
    """Whether names are followed by rising numbers, as in the header L, W, 1.5, 1.6, 1.7."""
    axis, _ = parse_column([cell.replace(",", ".") for cell in cells[words:]], ".")
    return all(map(is_text, cells[:words])) and bool(np.all(np.diff(axis) > 0))


def _find_header(rows: Sequence[Row], numeric: Sequence[int], width: int) -> Row | None:
    above: list[Row] = []
    for index, row in enumerate(rows):
        if not row.comment and _is_data(row, numeric, width):
            following = rows[index + 1 : index + 2]
            if not above and following and _is_default_header(row, following[0]):
                return row
            if tally(row, numeric)[0] * 2 > len(numeric) or any(filled(r) > 1 for r in above):
                break
        else:
            above.append(with_whole_names(row, width))
    named = [row for row in above if tally(row, numeric)[1] and length(row.cells) >= min(2, width)]
    # A comment is the header only if it has exactly one name a column, as NumPy writes it.
    named = [row for row in named if not row.comment or length(row.cells) == width]
    if any(not row.comment and length(row.cells) >= width for row in named):
        named = [row for row in named if not row.comment]
    best = None
    for row in named:
        if best is None or (_fullness(row, width) >= _fullness(best, width) and not is_units(row)):
            best = row
        elif _fullness(row, width) > _fullness(best, width) and filled(best) < len(numeric):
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
    while first < len(rows) and (is_units(rows[first]) or not tally(rows[first], numeric)[0]):
        if tally(rows[first], numeric)[0] and _is_data(rows[first], numeric, 0):
            break
        first += 1
    lone = header is not None and filled(header) == 1
    repeats = [row.cells for row in rows[:first]] + ([header.cells] if header else [])
    # A run with a label and nothing else, or with NaN throughout, is a failed run.
    kept = [row for row in rows[:first] if not tally(row, numeric)[1] and not is_units(row)]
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
    return filled(row) == 1 and is_text(_label(row))


def _describe(rows: Sequence[Row], header: Row | None, first_run: int) -> list[str]:
    """Notes on the `rows` that are no runs."""
    notes = []
    if header is None:
        notes.append("found no header, so the columns are named column1, column2 and so on")
        for row in [row for row in rows if row.line < first_run][-1:]:
            if any(is_text(cell) and "=" not in cell for cell in row.cells):
                notes[-1] += f"; line {row.line} does not have one name a column"
    elif header.comment or any(map(is_number, header.cells)):
        notes.append(f"took line {header.line} as the header")
    if skipped := [row.line for row in rows if header is None or row.line != header.line]:
        notes.append(f"skipped {on_lines(skipped)}: titles, comments, units or totals")
    return notes
