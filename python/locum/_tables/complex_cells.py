"""Complex numbers in one cell. Such a column is read as the pair re_NAME and im_NAME."""

import cmath
import math
import re
from dataclasses import replace

import numpy as np

from .cells import is_number, parse_number
from .table import Table, listing, with_columns

_SIZE = r"(?>(?:\d++(?:[.,]\d*+)?|\.\d++)(?:[eEdD][-+]?\d++)?|(?i:nan|inf))"
_POINTED = r"[-+]?(?:\d++\.\d*+|\.\d++)(?:[eEdD][-+]?\d++)?"
_PLAIN = rf"(?:{_POINTED}|[-+]?\d++(?:[eE][-+]?\d++)?)"
_DEGREES = r" ?(?:°|deg|\ufffd)"
_RECTANGULAR = [
    re.compile(pattern)
    for pattern in (
        rf"\(?(?P<a>[-+]?{_SIZE}) ?(?P<b>[-+] ?{_SIZE}) ?\*?(?:[ijIJ]|im)\)?",
        rf"\(?(?P<a>[-+]?{_SIZE}) ?(?P<b>[-+] ?[ijIJ] ?\*? ?{_SIZE})\)?",
        rf"\( *(?P<a>{_PLAIN}) *, *(?P<b>{_PLAIN}) *\)",
        rf"(?P<a>{_POINTED}),(?P<b>{_POINTED})",
        rf"(?P<a>)(?P<b>[-+]?{_SIZE})[ij]",
    )
]
_POLAR = [
    re.compile(pattern)
    for pattern in (
        rf"\((?P<a>{_PLAIN})(?P<dB>dB)?, ?(?P<b>{_PLAIN}){_DEGREES}\)",
        rf"(?P<a>[-+]?{_SIZE}) ?(?P<dB>dB)? ?[∠/<] ?(?P<b>[-+]?{_SIZE}){_DEGREES}",
        rf"(?P<a>{_SIZE}) ?(?P<dB>dB)? ?∠ ?(?P<b>[-+]?{_SIZE})",
        rf"(?![-+])(?P<a>{_POINTED})(?P<dB>dB)? / (?P<b>{_POINTED})",
    )
]
# Without one cell like this, (1,2) and 3i are more likely labels.
_CERTAIN = re.compile(r"[.°∠]|\d ?[-+] ?[\dijIJ]")
# What would be split at a comma or a space, though it is one cell.
PAIR = re.compile(rf"(\( *{_PLAIN}(?:dB)?) *, *({_PLAIN}(?:{_DEGREES})? *\))")
SPACED = re.compile(rf"(?<=\d) [-+] (?:{_SIZE}[ij]\b|[ij]\*?\d)")


def _part(text: str, decimal: str) -> float:
    text = re.sub(r"[ *]|[ijIJ](?![nN])", "", text)
    for mark in (decimal if "," in text else ".", ","):
        if (value := parse_number(text or "0", mark)) is not None:
            return value
    return math.nan


def parse_complex(cell: str, decimal: str = ".") -> complex | None:
    """1+2i, 1 + j2, (1,2), 1.0,2.0, or with an angle in degrees: (-3dB,45°), 0.7 / 45.0."""
    cell = cell.replace("−", "-")
    for pattern in (*_RECTANGULAR, *_POLAR):
        if found := pattern.fullmatch(cell):
            a, b = _part(found["a"], decimal), _part(found["b"], decimal)
            if pattern in _RECTANGULAR:
                return complex(a, b)
            try:
                return cmath.rect(10 ** (a / 20) if found["dB"] else a, math.radians(b))
            except (OverflowError, ValueError):
                return None
    return None


def _is_complex(text: dict[int, str]) -> bool:
    sample = list(text.values())[:: max(1, len(text) // 20)]
    known = [cell for cell in sample if parse_complex(cell) is not None]
    # To an accountant, (1,250.5) is a negative number.
    certain = any(_CERTAIN.search(cell) and not is_number(cell.strip("()")) for cell in known)
    return certain and 2 * len(known) > len(sample)


def split_complex(table: Table, decimal: str) -> Table:
    """The imaginary parts come last, so that the other columns keep their numbers."""
    columns = [column for column, text in table.text.items() if _is_complex(text)]
    if not columns:
        return table
    names, values, text = [*table.names], table.values.copy(), dict(table.text)
    aliases, aside, imaginary, polar = dict(table.aliases), dict(table.aside), [], []
    for last, column in enumerate(columns, len(names)):
        name, cells = names[column], text.pop(column)
        parsed = {row: parse_complex(cell, decimal) for row, cell in cells.items()}
        if bad := {row: cells[row] for row, value in parsed.items() if value is None}:
            text[column] = bad
        z = values[:, column].astype(complex)
        z[list(parsed)] = [math.nan if value is None else value for value in parsed.values()]
        z[np.isnan(z)] = complex(math.nan, math.nan)
        names[column], values[:, column] = f"re_{name}", z.real
        imaginary.append((f"im_{name}", z.imag, bad))
        aliases |= dict.fromkeys((name, str(column + 1)), (column, last))
        aside |= dict.fromkeys((column, last), "complex")
        polar += [name] * any(form.fullmatch(cells[min(cells)]) for form in _POLAR)
    notes = table.notes + [f"read as magnitudes and degrees: {listing(polar)}"] * bool(polar)
    table = replace(
        table, names=names, values=values, text=text, aliases=aliases, aside=aside, notes=notes
    )
    return with_columns(table, imaginary)
