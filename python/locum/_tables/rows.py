"""What a row of cells looks like, before it is known to be a title, a header or a run."""

from collections.abc import Sequence

from .cells import is_number, is_text, is_unit
from .table import Row


def length(cells: Sequence[str]) -> int:
    """The count of cells, less empty ones at the end."""
    count = len(cells)
    while count and not cells[count - 1]:
        count -= 1
    return count


def filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def tally(row: Row, numeric: Sequence[int]) -> tuple[int, int]:
    """How many numbers and how many words a row has in the numeric columns."""
    cells = [row.cells[i] for i in numeric if i < len(row.cells)]
    return sum(map(is_number, cells)), sum(map(is_text, cells))


def is_units(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    return 2 * sum(map(is_unit, cells)) >= len(cells) > sum(map(is_number, cells))
