"""Decide, once for a whole file, whether its decimal mark is the point or the comma."""

from collections.abc import Sequence

from .cells import Measured, Stored, parse_number
from .table import Row


def choose_decimal(
    source: str, names: Sequence[str], rows: Sequence[Row], *, trust_point: bool
) -> tuple[str, list[str]]:
    """The mark, and notes on it.

    A cell such as 1,234 reads either way and is settled by the others. Where there are no
    others, `trust_point` takes 1.234 for a fraction: true unless semicolons suggest a locale
    that groups thousands with points.
    """
    if trust_point and not any("," in "".join(row.cells) for row in rows):
        return ".", []
    proof, doubt = _evidence(names, rows)
    if len(proof) == 2:
        raise ValueError(
            f"{source}, {proof[',']} has a decimal comma, but {proof['.']} has a decimal point; "
            "correct one, or choose with --decimal"
        )
    if proof:
        (decimal,) = proof
        notes = ["read commas as decimal marks"] if decimal == "," else []
        if grouped := doubt.get("," if decimal == "." else "."):
            notes.append(f"{grouped} was read as thousands, as were others like it")
        return decimal, notes
    if unsettled := doubt.get(",") or (not trust_point and doubt.get(".")):
        raise ValueError(
            f"{source}, {unsettled} may be a fraction or thousands; "
            "give the decimal mark as --decimal . or --decimal ,"
        )
    return ".", []


def _evidence(names: Sequence[str], rows: Sequence[Row]) -> tuple[dict[str, str], dict[str, str]]:
    """By mark, the first cell that proves it decimal and the first that leaves it in doubt."""
    proof: dict[str, str] = {}
    doubt: dict[str, str] = {}
    for row in rows:
        for column, cell in enumerate(row.cells):
            marks = [mark for mark in ".," if mark in cell]
            if not marks or isinstance(cell, Stored):
                continue
            if len(marks) == 1 and marks[0] in proof:
                continue
            number = cell.number if isinstance(cell, Measured) else cell
            readings = [mark for mark in ".," if parse_number(number, mark) is not None]
            if isinstance(cell, Measured) and marks == ["."]:
                readings = readings[:1]  # nobody writes a terahertz as 1.000 GHz
            place = f"line {row.line}, column {column + 1} ({names[column]}): {cell!r}"
            if len(readings) == 1 and readings[0] in marks:
                proof.setdefault(readings[0], place)
            elif readings:
                doubt.setdefault(marks[0], place)
    return proof, doubt
