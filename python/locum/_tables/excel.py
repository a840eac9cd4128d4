"""Excel workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile
from dataclasses import replace
from typing import Any

from .cells import Stored, is_number
from .layout import build_table
from .table import Row, Table, check_shape
from .text import COMMENT


class _Blank(str):
    """The empty text that a formula gave, as opposed to no result."""


def read_workbook(source: str, data: bytes, decimal: str | None) -> Table:
    """The visible sheet with the most numbers."""
    sheets = _load(source, data, computed=True)
    if not sheets:
        raise ValueError(f"{source}: the workbook has no visible sheet")
    title = max(sheets, key=lambda name: sum(is_number(c) for r in sheets[name][:200] for c in r))
    results = _formula_results(source, data, title, sheets[title])
    _refuse_without_results(source, results)
    rows = [
        Row(line, cells, _is_comment(cells), "\t".join(cells).strip().lstrip("#%!/"))
        for line, cells in enumerate(sheets[title], 1)
        if any(cells)
    ]
    width = max((len(row.cells) for row in rows), default=0)
    check_shape(source, len(rows), width)
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    table = build_table(source, rows, decimal, trust_point=True)
    notes = [f"read sheet {title!r} of {len(sheets)}: it has the most numbers"] * (len(sheets) > 1)
    # XlsxWriter stores 0 for every formula. Those in titles and totals do no harm.
    lines = set(table.lines.tolist())
    used = [place for place in results if place[0] in lines]
    if used and set(results.values()) <= {"", "0", "0.0"} and any(results.values()):
        if _awaits_calculation(data):
            raise _never_calculated(source, *used[0], "holds 0 in place of its result")
        notes.append("warning: every formula gives 0; if that is wrong, recalculate the workbook")
    return replace(table, notes=notes + table.notes)


def _formula_results(
    source: str, data: bytes, title: str, values: list[list[str]]
) -> dict[tuple[int, int], str]:
    """By line and column, from 1. They are looked up only if some may be missing."""
    if not any(cell in ("", "0", "0.0") for cells in values for cell in cells):
        return {}
    formulas = _load(source, data, computed=False)[title]
    return {
        (line, column): value
        for line, pair in enumerate(zip(formulas, values, strict=False), 1)
        for column, (formula, value) in enumerate(zip(*pair, strict=False), 1)
        if formula == "="
    }


def _load(source: str, data: bytes, *, computed: bool) -> dict[str, list[list[str]]]:
    try:
        import openpyxl  # type: ignore[import-untyped, unused-ignore]
    except ImportError:
        raise ValueError(
            f"{source}: reading a workbook needs openpyxl: pip install 'locum[excel]'"
        ) from None
    with warnings.catch_warnings(action="ignore"):  # about styles, which are not used
        try:
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: _sheet_cells(sheet) for sheet in visible}
        except Exception as error:  # damage surfaces as zip, XML, key and value errors alike
            raise ValueError(f"{source}: cannot read the workbook: {error}") from error


def _sheet_cells(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs declare a wrong extent
    rows, width = [], 0
    for cells in sheet.iter_rows():
        rows.append([_cell(cell.value, cell.data_type) for cell in cells])
        width = max(width, len(cells))
        check_shape(f"sheet {sheet.title!r}", len(rows), width)
    return rows


def _cell(value: object, kind: str) -> str:
    if kind == "f":
        return "="
    if kind == "str" and value is None:
        return _Blank()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(value)
    return "" if value is None else str(value).strip()


def _is_comment(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) == 1 and COMMENT.match(filled[0]) is not None


def _awaits_calculation(data: bytes) -> bool:
    """Libraries that write formulas ask the first spreadsheet to calculate them, which then
    drops the request."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return re.search(rb"fullCalcOnLoad=.(1|true)", book) is not None


def _refuse_without_results(source: str, results: dict[tuple[int, int], str]) -> None:
    stored = {column for (_, column), cell in results.items() if cell or isinstance(cell, _Blank)}
    for line, column in results:
        if column not in stored:
            raise _never_calculated(source, line, column, "has no stored result")


def _never_calculated(source: str, line: int, column: int, sign: str) -> ValueError:
    return ValueError(
        f"{source}, line {line}, column {column}: the formula {sign}, as the workbook was never "
        "calculated; open it in a spreadsheet, recalculate it and save it"
    )
