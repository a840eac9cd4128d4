"""Excel workbooks, through openpyxl."""

import io
import warnings
from typing import Any

from .cells import Stored, is_number
from .table import Row, check_shape
from .text import COMMENT


def read_workbook(source: str, data: bytes) -> tuple[list[Row], list[str]]:
    """The rows of the visible sheet with the most numbers, and notes."""
    sheets = _load(source, data, computed=True)
    if not sheets:
        raise ValueError(f"{source}: the workbook has no visible sheet")
    title = max(sheets, key=lambda name: sum(is_number(c) for r in sheets[name][:200] for c in r))
    if any("" in cells for cells in sheets[title]):
        _refuse_uncomputed(source, sheets[title], _load(source, data, computed=False)[title])
    rows = [
        Row(line, cells, _is_comment(cells))
        for line, cells in enumerate(sheets[title], 1)
        if any(cells)
    ]
    width = max((len(row.cells) for row in rows), default=0)
    check_shape(source, len(rows), width)
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    others = len(sheets) > 1
    return rows, [f"read sheet {title!r} of {len(sheets)}: it has the most numbers"] * others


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
    for values in sheet.iter_rows(values_only=True):
        rows.append([_cell(value) for value in values])
        width = max(width, len(values))
        check_shape(f"sheet {sheet.title!r}", len(rows), width)
    return rows


def _cell(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(value)
    return "" if value is None else str(value).strip()


def _is_comment(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) == 1 and COMMENT.match(filled[0]) is not None


def _refuse_uncomputed(source: str, values: list[list[str]], formulas: list[list[str]]) -> None:
    """A workbook that no spreadsheet has opened holds formulas but none of their results."""
    for column in range(max(map(len, formulas))):
        lines = [
            line
            for line, cells in enumerate(formulas, 1)
            if column < len(cells) and cells[column].startswith("=")
        ]
        if lines and not any(values[line - 1][column] for line in lines):
            raise ValueError(
                f"{source}, line {lines[0]}, column {column + 1}: the formula has no stored "
                "result; open the workbook in a spreadsheet and save it"
            )
