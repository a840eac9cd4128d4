"""Columns parted by spaces, where names may hold spaces and an empty cell leaves only a gap."""

import re
from collections import Counter
from collections.abc import Sequence

from .assignments import without_assignments
from .brackets import with_whole_names
from .cells import is_number
from .table import Row

_WORD = re.compile(r'"[^"]*"|\S+')
_PHRASE = re.compile(r'"[^"]*"|\S+(?: \S+)*')  # ended by a tab or two spaces
_WORD_AND_UNIT = re.compile(r"\S+(?: (?:\([^)]*\)|\[[^]]*\]))?")
# COMSOL leaves one space after a long name, which ends with its unit or its last parameter.
_LONG_NAME = re.compile(
    r"\S+(?:(?:(?<![)\d]) |(?<=\)) (?=[@(])|(?<=\d) (?=\S+=|component|\())\S+)*"
)
# Or the next one shows where it begins, as in "T (K) @ w=1 mm T (K) @ w=2 mm".
_UNTIL_NEXT_NAME = re.compile(r"\S+(?: (?![^\s(]\S*+(?: \([^()]*\))? @ )\S+)*")
_SAMPLE_LINES = 200


def split_words(line: str, pattern: re.Pattern[str] = _WORD) -> list[str]:
    if pattern is _WORD and '"' not in line:
        return line.split()
    return [word.strip('"') for word in pattern.findall(line)]


def holds_numbers(line: str) -> bool:
    """Apart from the values of parameters, as in "Mach = 0.8"."""
    return any(map(is_number, without_assignments(line).split()[:50]))


def split_aligned(source: str, lines: Sequence[tuple[int, str, bool]]) -> list[Row]:
    """Rows from (line number, text, is a comment)."""
    sample = [line for _, line, comment in lines if not comment]
    sample = sample[:: max(1, len(sample) // _SAMPLE_LINES)]
    sample = [line for line in sample if holds_numbers(line)]
    if not sample:
        return [Row(n, split_words(line), comment, line) for n, line, comment in lines]
    pattern = _PHRASE if _labels_hold_spaces(sample) else _WORD
    counts = Counter(len(split_words(line, pattern)) for line in sample)
    width = max(counts, key=lambda count: (counts[count], count))
    spans = _column_spans(sample, pattern, width)
    rows = []
    for number, line, comment in lines:
        cells = split_words(line, pattern)
        if len(cells) != width:
            whole = with_whole_names(Row(number, cells, comment, line), width).cells
            cells = _refit(line, width, spans, comment) or (whole if len(whole) == width else cells)
        if len(cells) != width and not comment:
            if len(cells) < width and len(cells) > 1 and all(map(is_number, cells)):
                raise ValueError(
                    f"{source}, line {number}: {len(cells)} values for {width} columns, and the "
                    "spacing does not show which are missing; write NaN for each"
                )
            if 2 * sum(map(is_number, cells)) < len(cells) and not _could_be_names(cells, width):
                cells = [line.strip()]  # prose
        rows.append(Row(number, cells, comment, line))
    return rows


def _could_be_names(cells: Sequence[str], width: int) -> bool:
    return len(cells) == width - 1  # R gives its column of row labels no name


def _labels_hold_spaces(sample: Sequence[str]) -> bool:
    """Whether wide gaps give regular rows without joining two numbers."""
    rows = [split_words(line, _PHRASE) for line in sample]
    rows = [cells for cells in rows if len(cells) > 1]
    return 2 * len(rows) > len(sample) and not any(
        len(words := cell.split()) > 1 and sum(map(is_number, words)) > 1
        for cells in rows
        for cell in cells
    )


def _column_spans(
    sample: Sequence[str], pattern: re.Pattern[str], width: int
) -> list[tuple[int, int]]:
    """The characters that each column occupies; empty unless the columns line up."""
    rows = [[word.span() for word in pattern.finditer(line.expandtabs())] for line in sample]
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    spans = [(min(a for a, _ in column), max(b for _, b in column)) for column in columns]
    padded = any("  " in line.expandtabs() for line in sample)
    apart = all(spans[i][1] < spans[i + 1][0] for i in range(len(spans) - 1))
    return spans if padded and apart else []


def _refit(
    line: str, width: int, spans: Sequence[tuple[int, int]], comment: bool
) -> list[str] | None:
    """Another way to split a line, which gives one cell a column."""
    padded = comment and "  " in line.strip()  # unlike prose
    for pattern in (_WORD, _PHRASE, _WORD_AND_UNIT, *[_LONG_NAME, _UNTIL_NEXT_NAME] * padded):
        if len(cells := split_words(line, pattern)) == width:
            return cells
    cells = [""] * width
    for word in _PHRASE.finditer(line.expandtabs()):
        under = [
            i for i, (start, end) in enumerate(spans) if start < word.end() and word.start() < end
        ]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = word[0].strip('"')
    return cells
