"""What one cell holds: a number in some notation, nothing, or text."""

import math
import re
from collections.abc import Sequence

import numpy as np

from .table import Floats


class Stored(str):
    """A number that the file stored as a number, to which no decimal mark applies."""


class Measured(str):
    """A number with its unit, in a column of such."""

    number: str

    def __new__(cls, cell: str, number: str) -> "Measured":
        own = super().__new__(cls, cell)
        own.number = number
        return own


_MISSING = re.compile(
    r"|[-–—?.]|-+|\*+|n/?a|n\.a\.|<na>|null|none|missing|fail(ed)?|error|diverged|crashed"
    r"|[-+]?(nan(\(\w*\))?|1\.#(qnan|ind)\d*)|#(n/a|nv|div/0!|value!|num!|ref!|name\?|null!)",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?")  # most cells, and quick to tell
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_SPELLING = str.maketrans("−–\u00a0\u202f\u2009’dD", "--   'ee")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NOTATION = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
# Fortran drops the E when an exponent needs three digits.
_BARE_EXPONENT = re.compile(r"([-+]?\d?\.\d+)([-+]\d{3})")
_UNIT = (
    r"(?:[pnuµμmcdkMGT]?(?:m|g|s|N|Pa|Hz|W|J|V|A|K|F|H|S|T|L|l|Ω|[Oo]hms?|mol|rad|bar|Nm|Wh|eV)"
    r"|deg(?:rees?|C|F)?|°[CF]?|C|%|dB[im]?|rpm|in|ft|lbf?|[pk]si|kts?|min|h|sec|days?|mil|counts)"
    r"(?:\^?-?\d|[²³])?"
)
_UNITS = re.compile(rf"\[.*\]|\(.*\)|[-–1]|(?:1/)?{_UNIT}(?:[/*·. -]{_UNIT})*")
_QUANTITY = re.compile(r"[-+(]?[$€£]?\s?[-+]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?\s?([^\d.,].*)?")
_FORMULA_START = ("=", "+", "-", "@", "'", "\t", "\r", "\n", " ")


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def parse_number(cell: str, decimal: str) -> float | None:
    """The value of a cell under the given decimal mark, or None if it is not a number."""
    if isinstance(cell, Stored) or _INFINITE.fullmatch(cell):
        return float(cell)
    cell = cell.translate(_SPELLING) if cell.isascii() else cell.translate(_FULL_WIDTH | _SPELLING)
    if decimal == "." and (bare := _BARE_EXPONENT.fullmatch(cell)):
        return float("e".join(bare.groups()))
    if not _NOTATION[decimal].fullmatch(cell):
        return None
    group = "," if decimal == "." else "."
    return float(cell.replace(group, "").replace(" ", "").replace("'", "").replace(",", "."))


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if isinstance(cell, Measured) or _PLAIN.fullmatch(cell):
        return True
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def is_unit(cell: str) -> bool:
    return _UNITS.fullmatch(cell) is not None


def is_quantity(cell: str) -> bool:
    """Whether text was meant as a number: 5%, 3 mm, $4, or one with the other decimal mark."""
    found = _QUANTITY.fullmatch(cell)
    return is_number(cell) or (
        found is not None and (found[1] in (None, ")", "€") or is_unit(found[1]))
    )


def parse_column(cells: Sequence[str], decimal: str) -> tuple[Floats, dict[int, str]]:
    """The values of a column, and by row the cells that are text."""
    if decimal == "." and "_" not in "".join(cells):  # Python would read the label 1_2 as 12
        try:
            return np.array([float(cell or "nan") for cell in cells]), {}
        except ValueError:
            pass
    values, text = np.full(len(cells), math.nan), {}
    for row, cell in enumerate(cells):
        if (value := parse_number(cell, decimal)) is not None:
            values[row] = value
        elif not is_missing(cell):
            text[row] = cell
    return values, text


def protect_name(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would take for a formula or a value."""
    return "'" + name if _needs_protection(name) else name


def unprotect_name(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _needs_protection(cell[1:]) else cell.strip()


def _needs_protection(name: str) -> bool:
    return (
        name.startswith(_FORMULA_START)
        or name != name.strip()
        or not is_text(name)
        or not any(letter.isalpha() for letter in name)
    )
