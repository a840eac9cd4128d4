"""Delimiters that belong to a name: those inside brackets, as in "span (m, input)"."""

import re
from collections.abc import Sequence

from .table import Row

_CLOSING = {"(": ")", "[": "]", "{": "}", "（": "）"}
_BRACKET = re.compile(r"[()\[\]{}（）]")


def enclosed(pieces: Sequence[str]) -> set[int]:
    """The pieces that continue a bracket which an earlier one opened, if it is ever closed."""
    opened: list[tuple[str, int]] = []
    inside: list[range] = []
    for index, piece in enumerate(pieces):
        for bracket in _BRACKET.findall(piece):
            if bracket in _CLOSING:
                opened.append((_CLOSING[bracket], index))
            elif opened and opened[-1][0] == bracket:
                first = opened.pop()[1] + 1
                while inside and inside[-1].start >= first:
                    inside.pop()
                inside.append(range(first, index + 1))
    return {index for span in inside for index in span}


def with_whole_names(row: Row, width: int) -> Row:
    """A header with its split names put together again, for rows of `width` cells.

    Brackets hold a name together unless the header fits as it is. The other signs count only if
    they make it fit: a digit after a digit (S1,1), a parameter after a parameter (T @ t=0, w=1),
    and one more space after some commas than after the rest.
    """
    cells = row.cells
    length = max((i + 1 for i, cell in enumerate(cells) if cell), default=0)
    if length == width or length < 2:
        return row
    spans = _spans(row)
    gaps = {i: row.text[spans[i - 1][1] : spans[i][0]] for i in range(1, min(length, len(spans)))}
    inside = enclosed(cells)
    ports = {
        i
        for i, gap in gaps.items()
        if gap == "," and re.search(r"[A-Za-z]\d\d?$", cells[i - 1]) and cells[i][:1].isdigit()
    }
    listed = {i for i in gaps if "=" in cells[i - 1] and re.fullmatch(r"\S+=\S+( \S+)?", cells[i])}
    shortest = min(gaps.values(), key=len, default="")
    regular = shortest.strip() == "," and set(gaps.values()) == {shortest, f"{shortest} "}
    spaced = {i for i, gap in gaps.items() if regular and gap != shortest}
    choices = [inside | own for own in (set(), ports, listed, spaced, ports | spaced)]
    joints = next((own for own in choices if length - len(own) == width), inside)
    names: list[list[str]] = []
    for i, cell in enumerate(cells):
        if i in joints:
            names[-1] += [re.sub(r'"|\t', "", gaps.get(i, ",")) or ",", cell]
        else:
            names.append([cell])
    return row._replace(cells=["".join(pieces) for pieces in names])


def _spans(row: Row) -> list[tuple[int, int]]:
    """Where the cells stand in the line, as far as they stand there literally."""
    spans, position = [], 0
    for cell in row.cells:
        if (start := row.text.find(cell, position)) < 0:
            break
        position = start + len(cell)
        spans.append((start, position))
    return spans
