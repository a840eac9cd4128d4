"""Workbench heads a column P2, and says in a comment that it is "P2 - stress [MPa]"."""

import re
from collections import Counter
from collections.abc import Sequence

from .brackets import with_whole_names
from .names import without_unit
from .table import Row

_MEANING = re.compile(r"(P\d+) - (.+)")


def describes_parameters(row: Row) -> bool:
    return any(map(_MEANING.fullmatch, row.cells))


def workbench_aliases(
    source: str, rows: Sequence[Row], names: Sequence[str]
) -> dict[str, tuple[int, ...]]:
    """The other names that these lines give the columns."""
    meanings: dict[str, str] = {}
    for row in rows:
        cells = with_whole_names(row, 0).cells if describes_parameters(row) else []
        for found in filter(None, map(_MEANING.fullmatch, cells)):
            before = meanings.get(found[1], found[2])
            if _unit(before) != _unit(found[2]) and _unit(before):
                raise ValueError(
                    f"{source}, line {row.line}: {found[1]} changes its unit, from {before} to "
                    f"{found[2]}; remove the rows in one of the units"
                )
            meanings[found[1]] = found[2]
    aliases: dict[str, tuple[int, ...]] = {}
    counts = Counter(meanings.values())
    for column, name in enumerate(names):
        if meaning := meanings.get(code := name.partition(" - ")[0]):
            forms = [code, f"{code} - {meaning}"] + [meaning] * (counts[meaning] == 1)
            aliases |= {form: (column,) for form in forms if form != name}
    return aliases


def _unit(name: str) -> str:
    """In lower case, but for a prefix that could be milli or mega."""
    unit = name.removeprefix(without_unit(name)).strip()
    return unit[:2] + unit[2:].lower() if re.match(".[mM][^mM]", unit) else unit.lower()
