"""A column of parameters, such as Ansys's Variation with "l='10mm' w='1mm'" in each cell."""

import re
from dataclasses import replace

import numpy as np

from .assignments import find_assignments, without_assignments
from .names import Names
from .parameters import parameter_column, varies
from .table import Table, listing, with_parameters

_NAMED = re.compile(r"variation|param", re.IGNORECASE)


def add_variations(table: Table, decimal: str) -> Table:
    """With a column for each parameter that such cells change and that has none yet."""
    for column, cells in table.text.items():
        if len(cells) == len(table.lines) and "=" in cells[0] and column not in table.aside:
            table = _add(table, column, decimal)
    return table


def _add(table: Table, column: int, decimal: str) -> Table:
    distinct, index = np.unique(list(table.text[column].values()), return_inverse=True)
    designs = [
        {own.name: own.value for own in find_assignments(cell)} for cell in distinct.tolist()
    ]
    if any(map(without_assignments, distinct.tolist())) or len(set(map(frozenset, designs))) > 1:
        return table
    # The unit is that of the first row.
    designs, index = [designs[index[0]], *designs], index + 1
    known, columns, notes = Names(table), [], []
    for name in (name for name in designs[0] if not known.matches(name)):
        own, remarks = parameter_column(name, [design[name] for design in designs], index, decimal)
        if varies(own):
            columns.append(own)
            notes += remarks
    if not columns:
        return table
    label, first = table.names[column], len(table.names)
    # Elsewhere they may be remarks, such as tol=1e-6.
    if _NAMED.search(label) or _tells_curves_apart(table, len(distinct)):
        notes.append(f"parameters from {label}: {listing(own.name for own in columns)}")
        aside = {column: "the source of parameters"}
    else:
        aside = dict.fromkeys(range(first, first + len(columns)), f"remarks in {label}")
    table = with_parameters(table, columns)
    return replace(table, notes=table.notes + notes, aside=table.aside | aside)


def _tells_curves_apart(table: Table, designs: int) -> bool:
    """Whether each value of the first column of numbers comes once for every design."""
    axis = next((i for i in range(len(table.names)) if i not in table.text), None)
    if axis is None or designs == len(table.lines):
        return False
    return len(np.unique(table.values[:, axis])) * designs == len(table.lines)
