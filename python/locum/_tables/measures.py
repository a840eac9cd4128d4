"""Cells that carry a unit, such as 2.5mm or 1.000 GHz. The unit moves to the column's name."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .cells import Measured, is_number, parse_number
from .columns import is_numeric
from .names import Names, without_unit
from .table import Floats, Row, Table, listing
from .units import (
    conversion,
    has_prefix,
    has_suffixes_in_doubt,
    in_one_unit,
    scaled,
    split_measure,
    unit_in,
)

_SAMPLE_CELLS = 2000
_ONLY_SUFFIXES = ("p", "n", "u", "µ", "μ", "Meg", "meg")


def mark_measures(rows: Sequence[Row]) -> None:
    """Let the cells of columns that mostly have units count as numbers, to tell runs from names."""
    content = [row.cells for row in rows if not row.comment]
    width = len(content[len(content) // 2]) if content else 0
    sample = content[:: -max(1, len(content) // max(10, _SAMPLE_CELLS // max(width, 1)))]
    for column in range(width):
        cells = [own[column] for own in sample if column < len(own)]
        count = sum(split_measure(cell) is not None for cell in cells)
        # One such cell above numbers is a name, as in w,1GHz,2GHz.
        if 2 * count >= len(sample) and count > sum(map(is_number, cells)):
            for own in content:
                if column < len(own) and (parts := split_measure(own[column])):
                    own[column] = Measured(own[column], parts[0])


def read_measures(table: Table, decimal: str) -> Table:
    """Columns in units of one kind become numbers. Any other text stays, to be refused if used."""
    names, values, spelt = [*table.names], table.values, dict(table.spelt)
    text, aside, changed, unclear = dict(table.text), dict(table.aside), [], []
    # Beside a column of 10n, one of 5m is in thousandths rather than in metres.
    firsts = filter(None, (split_measure(cells[min(cells)]) for cells in table.text.values()))
    spice = any(unit in _ONLY_SUFFIXES for _, unit in firsts)
    for column, cells in table.text.items():
        found = _in_one_unit(names[column], values[:, column], cells, decimal, spice=spice)
        if found is None:
            text[column] = {row: str(cell) for row, cell in cells.items()}
            if all(map(split_measure, cells.values())) and not is_numeric(
                replace(table, text=text), column
            ):
                unclear.append(names[column])
            continue
        values = values.copy() if values is table.values else values
        names[column], values[:, column] = found
        spelt[column] = [str(cells.get(row, "")) for row in range(len(values))]
        if len(cells) == len(values) > 1 and len({*cells.values()}) == 1:
            aside[column] = "constant"
        del text[column]
        changed.append(names[column])
    notes = [f"read the units or suffixes in the cells of {listing(changed)}"] * bool(changed)
    notes += [f"warning: {name} is taken for text, as its units are unclear" for name in unclear]
    return replace(
        table,
        names=names,
        values=values,
        text=text,
        spelt=spelt,
        aside=aside,
        notes=table.notes + notes,
        measured=table.measured | {*changed}.difference(table.names),
    )


def _in_one_unit(
    name: str, values: Floats, cells: dict[int, str], decimal: str, *, spice: bool
) -> tuple[str, Floats] | None:
    """The column's name and values, in the unit of its name or else of its first cell."""
    written = {}
    for cell in dict.fromkeys(cells.values()):
        parts = split_measure(cell)
        if parts is None or (number := parse_number(parts[0], decimal)) is None:
            return None
        written[cell] = number, parts[1]
    plain = np.flatnonzero(np.isfinite(values))
    units = {unit for _, unit in written.values()}
    stated = unit_in(name)
    if stated and all(conversion(unit, stated) for unit in units):
        factors = {unit: conversion(unit, stated) or 1 for unit in units}
        numbers = [scaled(number, factors[unit]) for number, unit in written.values()]
    else:
        bare = bool(values[plain].any())
        texts = [f"{number!r} {unit}" for number, unit in written.values()] + ["1"] * bare
        spice = spice and units not in ({"K"}, {"T"})
        found = in_one_unit(texts, ".", spice=spice)
        if found is None or (not spice and has_suffixes_in_doubt(units, bare)):
            return None
        numbers, unit = found
        if stated and (unit or has_prefix(stated)):  # 10p under [pF] may be meant either way
            return None
        name = f"{name.removesuffix('[]').rstrip()} [{unit}]" if unit else name
    by_cell = dict(zip(written, numbers, strict=False))
    values = values.copy()
    values[list(cells)] = [by_cell[cell] for cell in cells.values()]
    return name, values


def in_units_of(table: Table, wanted: Sequence[str]) -> Table:
    """With the units of the wanted names, where the table's came from a first value: another
    export of one study may begin with 900um rather than 1mm."""
    known = Names(table)
    targets = {without_unit(name): name for name in wanted if not known.matches(name)}
    names, values, constants, notes = [*table.names], table.values, dict(table.constants), []
    for name in sorted({*table.measured, *constants}):
        target = targets.get(without_unit(name), name)
        if target == name or not (factor := conversion(unit_in(name), unit_in(target))):
            continue
        if name in names:
            column = names.index(name)
            values = values.copy()
            values[:, column] = [scaled(value, factor) for value in values[:, column].tolist()]
            names[column] = target
        elif isinstance(value := constants.get(name), float):
            constants[target] = scaled(value, factor)
            del constants[name]
        notes.append(f"converted {name} to {target}")
    if not notes:
        return table
    return replace(
        table, names=names, values=values, constants=constants, notes=table.notes + notes
    )
