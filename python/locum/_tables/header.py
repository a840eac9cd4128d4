"""Give the columns their names, and every row one cell a name."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from .blocks import is_retyped, plain_name
from .brackets import enclosed
from .cells import unprotect_name
from .rows import length
from .table import Row, check_shape, listing, on_lines

_REMARKS = re.compile(r"(notes?|comments?|remarks?|status|description|messages?|errors?)?", re.I)


@dataclass
class Head:
    names: list[str]
    short_rows: dict[int, int]
    labels: list[tuple[int, str]]  # by line, the names that differ from block to block
    mismatch: str = ""
    absent: dict[int, list[int]] = field(default_factory=dict)
    dropped: range = range(0)  # the columns that the last header lacks
    notes: list[str] = field(default_factory=list)


def name_columns(
    source: str, header: Row | None, later: Sequence[Row], body: Sequence[Row], width: int
) -> Head:
    """`later` holds the headers further down. The rows of `body` are changed in place."""
    if header is None:
        names = [""] * width
        short = _square_up(source, body, names, None)
        _drop_margins(names, body)
        return Head(names, short, [])
    headers = [header, *later]
    every, labels = _common_names(headers)
    every = [[unprotect_name(cell) for cell in own] for own in every]
    for own in every:
        if header.comment and not own[0]:
            own[0] = "#"
    if any(own != every[0] for own in every):
        names, absent, short = _merge_blocks(source, headers, every, body)
        changes = [row.line for row, a, b in zip(later, every, every[1:], strict=False) if a != b]
        note = f"the header changes on {on_lines(changes)}; its columns are matched by name"
        dropped = range(len(every[-1]), len(names))
        if dropped:
            note = f"warning: {note}, and the last one lacks {listing(names[i] for i in dropped)}"
        return Head(names, short, labels, "", absent, dropped, [note])
    names = every[0] + [""] * (len(header.cells) - len(every[0]))
    names = _name_row_labels(names, body, width)
    mismatch = _too_wide(header, every[0], body)
    short = _square_up(source, body, names, header)
    _drop_margins(names, body)
    if mismatch and all(map(_REMARKS.fullmatch, every[0][max(short.values()) :])):
        return Head(names, short, labels, notes=[f"warning: {mismatch}"])
    mismatch = mismatch or _split_name(header, names, body)
    return Head(names, short, labels, mismatch, notes=[f"warning: {mismatch}"] * bool(mismatch))


def _split_name(header: Row, names: Sequence[str], body: Sequence[Row]) -> str:
    """A spreadsheet pads the rows under a name that it split, so that the header seems to fit."""
    listed = {
        i
        for i in range(1, len(names))
        if " @ " in names[i - 1] and "=" in names[i - 1] and re.fullmatch(r"\w+=\S+", names[i])
    }
    if (split := min(enclosed(names) | listed, default=0)) and any(
        not any(row.cells[i] for row in body) for i in range(split, len(names))
    ):
        return (
            f"the header on line {header.line} splits a name in its "
            f"{'parameters' if split in listed else 'brackets'}, after "
            f"{names[split - 1]!r}, and has a column with no cells"
        )
    return ""


def _too_wide(header: Row, names: Sequence[str], body: Sequence[Row]) -> str:
    """If no row reaches the last name, nothing shows which of the names has no column."""
    if (widest := max(len(row.cells) for row in body)) >= len(names):
        return ""
    return (
        f"the header on line {header.line} has {len(names)} names, but no row has more than "
        f"{widest} cells, which leaves none for {listing(names[widest:])}"
    )


def _name_row_labels(names: list[str], body: Sequence[Row], width: int) -> list[str]:
    """R writes one name too few, leaving out that of the row labels."""
    counted = all(row.cells[0] == str(i) for i, row in enumerate(body, 1))
    return ["", *names] if len(names) == width - 1 and counted else names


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
        if (count := length(row.cells)) > len(names):
            other = f"the header on line {header.line} has" if header else "other rows have"
            raise ValueError(
                f"{source}, line {row.line}, column {len(names) + 1}: {count} cells, but {other} "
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


def _common_names(headers: Sequence[Row]) -> tuple[list[list[str]], list[tuple[int, str]]]:
    """Each header's names, and by line the parts in which they only tell the blocks apart."""
    names = [header.cells[: length(header.cells)] for header in headers]
    spellings: dict[str, set[str]] = {}
    for own in names:
        plain = [plain_name(name) for name in own]
        counts = Counter(plain)
        for name, key in zip(own, plain, strict=True):
            if counts[key] == 1:
                spellings.setdefault(key, set()).add(name)
    shorter = {name: key for key, own in spellings.items() if len(own) > 1 for name in own}
    parts = [
        (header.line, name)
        for header, own in zip(headers, names, strict=True)
        for name in own
        if name in shorter
    ]
    names = [[shorter.get(name, name) for name in own] for own in names]
    # A header that was only retyped takes its last spelling.
    for i in reversed(range(len(names) - 1)):
        if names[i] != names[i + 1] and is_retyped(names[i], names[i + 1]):
            names[i] = [*names[i + 1]]
    return names, parts


def _merge_blocks(
    source: str, headers: Sequence[Row], names: Sequence[list[str]], body: Sequence[Row]
) -> tuple[list[str], dict[int, list[int]], dict[int, int]]:
    """Put every row's cells under the last header's names, followed by any others.

    Returns the names, the rows that lack each column, and the rows that ended early.
    """
    keys = [_numbered(own) for own in names]
    every = list(dict.fromkeys(key for own in reversed(keys) for key in own))
    check_shape(source, len(body), len(every))
    columns = {key: column for column, key in enumerate(every)}
    places = [[columns[key] for key in own] for own in keys]
    lines = [header.line for header in headers]
    absent: dict[int, list[int]] = {}
    short = {}
    for index, row in enumerate(body):
        block = bisect_left(lines, row.line) - 1
        own = places[block]
        if length(row.cells) > len(own):
            raise ValueError(
                f"{source}, line {row.line}: {length(row.cells)} cells, but the header on line "
                f"{lines[block]} has {len(own)}"
            )
        if len(row.cells) < len(own):
            short[index] = min(own[len(row.cells) :])
        cells = dict(zip(own, row.cells, strict=False))
        row.cells[:] = [cells.get(column, "") for column in range(len(every))]
        for column in set(range(len(every))).difference(own):
            absent.setdefault(column, []).append(index)
    return [name for name, _ in every], absent, short


def _numbered(names: Sequence[str]) -> list[tuple[str, int]]:
    """Each name with its count so far, since a header may repeat one."""
    seen, keys = Counter[str](), []
    for name in names:
        seen[name] += 1
        keys.append((name, seen[name]))
    return keys
