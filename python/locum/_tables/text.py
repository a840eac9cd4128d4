"""Bytes to rows of cells: the encoding, comment lines and the delimiter."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence

from .aligned import split_aligned, split_words
from .cells import is_missing, is_number
from .complex_cells import PAIR, SPACED, parse_complex
from .table import MAX_COLUMNS, Row, check_shape
from .units import split_measure

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
COMMENT = re.compile(r"\s*(?:#+|%+|!+|//)")
_TRAILING_COMMENT = re.compile(r"(?<=\d)\s+[#!]\s[^,;\t|\"]*$")
_RULE = re.compile(r"[-=_+|:~\s,;]*(?:---|===|___)[-=_+|:~\s,;]*")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # left in the captured output of a solver
# After a delimiter, so that it is neither a row in brackets nor a part of a name.
_LONE_PAIR = re.compile(rf"(?<=[,;|\s]){PAIR.pattern}(?=\s*(?:$|[,;|\s(\d-]))")
_DELIMITERS = "\t;|,"  # in order of preference: a comma may also be a decimal mark
_SAMPLE_LINES = 40
_SAMPLE_CHARACTERS = 2000


def decode(source: str, data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text with plain line ends, and notes on any guess."""
    known = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    known = known or _unmarked_utf16(data[:4096])
    notes = []
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise ValueError(f"{source}: --encoding {encoding} is not a known encoding") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(known or "utf-8", "replace").count("\n") + 1
        if known:
            raise ValueError(
                f"{source}, line {line}: the text is not valid {known}; see --encoding"
            ) from None
        # Code pages agree on digits, so a wrong guess can only garble names.
        text = data.decode("utf-8", "replace")
        damaged = text.count("\ufffd")
        mostly_utf8 = len(re.findall(r"[^\0-\x7f]", text)) >= 2 * damaged
        text = text if mostly_utf8 else data.decode("cp1252", "replace")
        guess = "UTF-8 with damaged characters" if mostly_utf8 else "Windows-1252"
        notes.append(
            f"line {line} is not UTF-8, so the file was read as {guess}; "
            "give --encoding if names look wrong"
        )
    text = _COLOUR.sub("", text).replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError(f"{source}: not a text table, nor another known format; save it as CSV")
    if "\r\r" in text:
        text = re.sub(r"\r++\n|(\r++)", lambda run: "\n" * len(run[1] or "\n"), text)
    return text.replace("\r\n", "\n").replace("\r", "\n"), notes


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def split_rows(source: str, text: str, decimal: str | None) -> tuple[list[Row], str]:
    """The rows that are not blank, and the delimiter: a space for aligned columns."""
    check_shape(source, text.count("\n"), 1)
    lines = ["" if _RULE.fullmatch(line) else line for line in text.split("\n")]
    if "# " in text or "! " in text:
        lines = [line if _is_comment(line) else _TRAILING_COMMENT.sub("", line) for line in lines]
    if "(" in text:
        lines = [line if _is_comment(line) else _quote_pairs(line) for line in lines]
    content = [
        line for line in lines if line[:1].isdigit() or (line.strip() and not _is_comment(line))
    ]
    sample = content[:: max(1, len(content) // _SAMPLE_LINES)]
    if declared := re.fullmatch(r'"?sep=([^"])"?\s*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    else:
        delimiter = _choose_delimiter([line[:_SAMPLE_CHARACTERS] for line in sample], decimal)
    if sample:
        middle = sample[len(sample) // 2]
        width = len(middle.split(None if delimiter == " " else delimiter, 20 * MAX_COLUMNS))
        check_shape(source, len(content), width)
    if delimiter == " ":
        if " + " in text or " - " in text:
            lines = [SPACED.sub(lambda found: found[0].replace(" ", ""), line) for line in lines]
        entries = [(n, _uncomment(line), _is_comment(line)) for n, line in enumerate(lines, 1)]
        return split_aligned(source, [entry for entry in entries if entry[1].strip()]), delimiter
    rows = [row for row in _split_delimited(source, lines, delimiter) if any(row.cells)]
    return (_without_padding(rows) if delimiter == "\t" else rows), delimiter


def _is_comment(line: str) -> bool:
    """A line that begins with a spreadsheet error such as #N/A is data."""
    return COMMENT.match(line) is not None and not is_missing(re.split(r"[\s,;|]", line.strip())[0])


def _quote_pairs(line: str) -> str:
    """Keep a complex number such as (0.5, -0.1) in one cell."""
    if '"' in line or "(" not in line:
        return line
    return _LONE_PAIR.sub(lambda pair: f'"{pair[1]},{pair[2]}"'.replace(" ", ""), line)


def _uncomment(line: str) -> str:
    """Blank the comment mark, keeping the positions of the words after it."""
    return (
        COMMENT.sub(lambda mark: " " * len(mark[0]), line, count=1) if _is_comment(line) else line
    )


def _choose_delimiter(sample: Sequence[str], decimal: str | None) -> str:
    """The delimiter that leaves the most digits inside well-formed numbers."""
    splits = {
        delimiter: [
            cell.strip()
            for line in sample
            if delimiter in line
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
        for delimiter in _DELIMITERS
    }
    digits = {delimiter: _digits(cells) for delimiter, cells in splits.items()}
    best = max(digits, key=lambda delimiter: digits[delimiter])
    spaced = _digits([word for line in sample for word in split_words(line)])
    if digits[best] == 0:
        return " " if spaced else max(splits, key=lambda delimiter: len(splits[delimiter]))
    if best == "," and decimal == "," and spaced >= digits[best]:
        return " "
    # Spaces win only by parting numbers, not by finding one inside a label such as "run 12".
    glued = any(
        len(words := cell.split()) > 1 and all(map(is_number, words)) for cell in splits[best]
    )
    # The comma of a name such as S1,1 does not count against rows of spaced numbers.
    bare = [words for line in sample if best not in line and len(words := line.split()) > 1]
    rows = sum(all(map(is_number, words)) for words in bare)
    outnumbered = rows > 0 and rows >= sum(map(is_number, splits[best]))
    return " " if (glued or outnumbered) and spaced > digits[best] else best


def _digits(cells: Sequence[str]) -> int:
    numbers = (c for c in cells if is_number(c) or split_measure(c) or parse_complex(c) is not None)
    return sum(sum(map(str.isdigit, cell)) for cell in numbers)


def _split_delimited(source: str, lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    remaining = enumerate(lines, 1)
    for number, line in remaining:
        comment = not line[:1].isdigit() and _is_comment(line)
        if comment:
            line = _uncomment(line)
        if '"' not in line:
            cells = line.split(delimiter)
        else:
            more = iter(()) if comment else remaining
            cells = _split_quoted(f"{source}, line {number}", line, more, delimiter)
        if "'" in line or '"' in line:
            cells = [cell if cell.startswith("'") else cell.strip() for cell in cells]
        else:
            cells = list(map(str.strip, cells))
        yield Row(number, cells, comment, line)


def _split_quoted(
    place: str, line: str, more: Iterator[tuple[int, str]], delimiter: str
) -> list[str]:
    """One record, drawing on `more` lines while a quoted cell is open."""

    def feed() -> Iterator[str]:
        yield line + "\n"
        continued = False
        for _, following in more:
            continued = True
            yield following + "\n"
        if continued:
            raise csv.Error

    try:
        return next(csv.reader(feed(), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        raise ValueError(f"{place}: a quotation mark is never closed") from None


def _without_padding(rows: list[Row]) -> list[Row]:
    """Drop empty cells where runs of tabs only line the columns up."""
    content = [row.cells for row in rows if not row.comment and sum(map(bool, row.cells)) > 1]
    filled = {sum(map(bool, cells)) for cells in content}
    if len(filled) == 1 and len({len(cells) for cells in content}) > 1:
        return [row._replace(cells=[cell for cell in row.cells if cell]) for row in rows]
    return rows
