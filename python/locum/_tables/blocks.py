"""A table in several blocks: the titles between them, and headers that change."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise, zip_longest

from .assignments import find_assignments, without_assignments
from .brackets import with_whole_names
from .cells import is_number, is_text
from .names import squeeze
from .rows import filled, is_units, length, tally
from .table import Row, listing

_HEAD_ROWS = 100
_BEGINS_A_NUMBER = re.compile(r"[-+]?\.?\d")
_RUN_NUMBER = re.compile(r"\s[(（]\d+[)）]")  # CST adds it to the name of each curve


def is_setting(row: Row, numeric: Sequence[int]) -> bool:
    """Whether a line gives parameters, as opposed to a run or a header that mentions some."""
    if "=" not in row.text or not (found := find_assignments(row.text)):
        return False
    cells = [cell for cell in row.cells if cell]
    if len(cells) < 2:
        return True
    numbers, words = tally(row, numeric)
    if not row.comment and (is_number(cells[0]) or words < max(numbers, 1)):
        return False
    if len({assignment.name for assignment in found}) < len(found):
        return False  # a column a design
    delimited = "\t" in row.text or len(row.text.split()) < len(cells)
    names = sum("=" not in cell and is_text(cell) for cell in cells)
    if delimited and names > 1 and words == len(numeric):
        return False
    return "=" in cells[0] or any(
        cell.strip("=") != cell or not without_assignments(cell) for cell in cells
    )


def join_header_rows(rows: list[Row]) -> list[Row]:
    """Names that repeat, and a row above or below that gives each its design, as one header."""
    for index, pair in enumerate(pairwise(rows[:_HEAD_ROWS])):
        for names, designs in (pair, pair[::-1]):
            if "=" in designs.text and (joined := _with_designs(names.cells, designs.cells)):
                header = names._replace(cells=joined, text="\t".join(joined))
                return [*rows[:index], header, *rows[index + 2 :]]
    return rows


def _with_designs(names: Sequence[str], designs: Sequence[str]) -> list[str] | None:
    """A design holds for the columns to its right, as over merged cells."""
    names, given = names[: length(names)], [cell for cell in designs if cell]
    counts = Counter(names)
    if len(counts) == len(names) or not all(is_text(name) and "=" not in name for name in names):
        return None
    if len(given) < 2 or length(designs) > len(names) or any(map(without_assignments, given)):
        return None
    if designs[0] and counts[names[0]] == 1:
        return None  # they do not stand over their columns
    joined, held = [], ""
    for name, design in zip_longest(names, designs[: len(names)], fillvalue=""):
        held = design or held
        joined.append(f"{name} {held}".strip() if counts[name] > 1 else name)
    return joined if len({*joined}) == len(joined) else None


def _gaps(rows: Sequence[Row], numeric: Sequence[int]) -> Iterator[tuple[list[Row], Row]]:
    """Each stretch of lines that are not runs, and the run below it."""
    gap: list[Row] = []
    first, last, begins = numeric[0], numeric[-1], _BEGINS_A_NUMBER.match
    for row in rows:
        if row.comment:
            is_run = False
        elif last < len(cells := row.cells) and begins(cells[first]) and begins(cells[last]):
            is_run = True
        else:
            numbers, words = tally(row, numeric)
            is_run = numbers > words or (not words and filled(row) > 1)
        if not is_run:
            gap.append(row)
        elif gap:
            yield gap, row
            gap = []


def plain_name(name: str) -> str:
    """Without the parts that only tell one block from another."""
    return _RUN_NUMBER.sub("", without_assignments(name))


def is_retyped(names: Sequence[str], others: Sequence[str]) -> bool:
    """Whether two headers differ only in spacing, or in that one is all in capitals."""
    a, b = ("\0".join(squeeze(plain_name(name)) for name in own) for own in (names, others))
    if a == b:
        return True
    # The case tells milli from mega, and t from T.
    in_doubt = re.search(r"[\[(/]m[A-Z]|(?:^|\0).(?:$|\0)", f"{a}\0{b}")
    return not in_doubt and (a == b.upper() or b == a.upper())


def _pattern(row: Row) -> str:
    return re.sub(r"[-+]?\d[\d.]*|\s+", "", row.text)


def find_blocks(
    source: str, rows: Sequence[Row], header: Row | None, start: int, numeric: Sequence[int]
) -> tuple[list[Row], set[int], list[str]]:
    """The headers from line `start` on; their lines and those of titles and units; and notes."""
    above = {_pattern(row) for row in rows if row.line < start} - {""}
    rows = [row for row in rows if row.line >= start]
    first_run = next((r.line for r in rows if not r.comment and tally(r, numeric)[0]), start)
    headers = [header] if header else []
    known = {plain_name(cell) for row in headers for cell in row.cells if cell}
    subheads = {tuple(row.cells) for row in rows if row.line < first_run}
    subheads -= {tuple(row.cells) for row in headers}
    units: dict[str, str] = {}
    if header and subheads and is_units(rows[0]):
        _require_same_units(source, header, rows[0], units)
    titles, strangers = set[int](), []
    for gap, run in _gaps(rows, numeric):
        candidates = [row for row in gap if header and row.comment <= header.comment]
        candidates = [
            with_whole_names(row, length(run.cells))
            for row in candidates
            if (*row.cells,) not in subheads
        ]
        found = (row for row in candidates[::-1] if _names_columns(row, run, known, headers[-1]))
        own = next(found, None)
        if own:
            headers.append(own)
            known |= {plain_name(cell) for cell in own.cells if cell}
            titles.add(own.line)
        end = own.line if own else max((row.line for row in gap if "=" in row.text), default=0)
        for row in (row for row in gap if not row.comment and row.line not in titles):
            numbers, words = tally(row, numeric)
            if is_units(row):
                if own and row.line > own.line:
                    if row is next(other for other in gap if other.line > own.line):
                        _require_same_units(source, own, row, units)
                    titles.add(row.line)
            elif (row.line < end and words > numbers) or (words and _pattern(row) in above):
                titles.add(row.line)
        last = gap[-1]
        if candidates and not own and last.line > first_run and last.line not in titles:
            strangers += [last] * _is_another_table(last, run, numeric)
    notes: list[str] = []
    for row in strangers:
        change = (
            f"line {row.line}: the header changes to {listing(row.cells)}, "
            f"which has no name in common with line {headers[0].line}"
        )
        if not row.comment:
            raise ValueError(f"{source}, {change}; give each table its own file")
        if headers[0].comment and not notes:
            notes.append(f"warning: {change}, unless that is a remark, as was assumed")
    return headers[1:], titles, notes


def _require_same_units(source: str, header: Row, row: Row, units: dict[str, str]) -> None:
    for name, unit in zip(header.cells, row.cells, strict=False):
        if name and unit and units.setdefault(name, unit) != unit:
            raise ValueError(
                f"{source}, line {row.line}: {name} changes its unit, from {units[name]} to "
                f"{unit}; convert the rows to one unit"
            )


def _names_columns(row: Row, run: Row, known: set[str], before: Row) -> bool:
    names = [plain_name(cell) for cell in row.cells if cell]
    if row.comment and not length(run.cells) <= length(row.cells) <= len(run.cells):
        return False
    new = [name for name in names if name not in known]
    if len(new) > 1 and is_retyped(row.cells, before.cells):
        return True
    return len(new) < len(names) > 1 and any(map(is_text, names)) and all(map(is_text, new))


def _is_another_table(row: Row, run: Row, numeric: Sequence[int]) -> bool:
    if "=" in row.text or is_units(row) or (row.comment and len(row.cells) != len(run.cells)):
        return False
    return tally(row, numeric)[1] == len(numeric) > 1 and len({*row.cells} - {""}) == filled(row)
