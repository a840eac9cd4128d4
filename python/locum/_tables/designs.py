"""One column a design, named like "gain - w='1mm'": stack the columns, and make w an input."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .assignments import find_assignments, without_assignments
from .measures import in_units_of
from .names import Names, without_unit
from .parameters import parameter_column, varies, with_constants
from .table import Table, check_shape, listing, with_parameters
from .units import conversion, is_frequency, scaled, unit_in

Design = tuple[tuple[str, str], ...]  # each parameter's name and value
# quantity -> design -> column
Families = dict[str, dict[Design, int]]


class _Irregular(Exception):
    """Why columns with parameters in their names cannot be stacked."""


def _families(names: Sequence[str], fewest: int = 2) -> Families:
    """The quantities that have a column for each of several designs, with the same parameters."""
    families: Families = {}
    for column, name in enumerate(names):
        part = name[:3] if name.startswith(("re_", "im_")) else ""
        if found := find_assignments(name := name.removeprefix(part)):
            design = tuple({own.name: own.value for own in found}.items())
            family = families.setdefault(part + (without_assignments(name) or "value"), {})
            if family.setdefault(design, column) != column:
                raise _Irregular(f"columns {family[design] + 1} and {column + 1} have one design")
    families = {quantity: own for quantity, own in families.items() if len(own) >= fewest}
    parameters = {frozenset(dict(design)) for own in families.values() for design in own}
    if len(parameters) > 1:
        raise _Irregular("they do not all name the same parameters")
    return families


def arrange(
    table: Table,
    outputs: Sequence[str] | None,
    inputs: Sequence[str] | None,
    *,
    swept: bool = False,
) -> Table:
    """The table stacked, unless the outputs and inputs ask for its columns as they stand."""
    alike = _in_common_units(table)
    try:
        families = _families(alike.names)
    except _Irregular as cause:
        return _noted(table, f"warning: the parameters in the names are not inputs: {cause}")
    if not families:
        wanted = [*(outputs or ()), *(inputs or ())]
        return _stacked_for(table, wanted) if wanted and not table.parameters else table
    stacked = _stack(alike, families)
    # Columns for frequencies already are a response a design.
    given = {*table.names, *families}
    responses = all(is_frequency(name) for name in stacked.names if name not in given)
    if outputs is None:
        return table if responses and not swept else stacked
    wide, tall = _resolve(table, outputs), _resolve(stacked, outputs)
    if wide is None or (inputs is not None and _resolve(table, inputs, "--inputs") is None):
        return stacked
    touched = {name: set(own.values()) for name, own in families.items() if wide & {*own.values()}}
    if not touched:
        return table
    whole = all(own <= wide for own in touched.values())
    patterns = any("*" in name or "?" in name for name in outputs)
    if tall is not None and (swept or (inputs is None and not responses)):
        by_number = all(name.strip().isdecimal() for name in outputs)
        if swept or (whole and patterns) or (not whole and by_number):
            return stacked
    if responses and whole:
        return table
    quantity = next(iter(touched)).removeprefix("re_")
    note = f"{quantity} has a column a design; --outputs '{quantity}' fits them as one output"
    return _noted(table, note if whole or inputs is not None else f"warning: {note}")


def for_model(table: Table, inputs: Sequence[str], outputs: Sequence[str] = ()) -> Table:
    """Another table of a study, with the parameters and the units that its model has."""
    return in_units_of(_stacked_for(table, inputs), [*inputs, *outputs])


def _stacked_for(table: Table, wanted: Sequence[str]) -> Table:
    """Stacked, even of one design, if only then it has all the wanted columns."""

    def serves(own: Table) -> bool:
        own = with_constants(in_units_of(own, wanted), wanted)
        return all(_resolve(own, [name], "--inputs") for name in wanted)

    if not any("=" in name for name in table.names) or serves(table):
        return table
    alike = _in_common_units(table)
    try:
        families = _families(alike.names, 1)
    except _Irregular:
        return table
    return stacked if families and serves(stacked := _stack(alike, families)) else table


def _in_common_units(table: Table) -> Table:
    """Ansys picks a unit for each column, so one quantity may be in mN and in N."""
    names, values, notes = [*table.names], table.values, []
    first: dict[str, str] = {}
    for column, name in enumerate(table.names):
        if "=" not in name or not (unit := unit_in(quantity := without_assignments(name))):
            continue
        target = first.setdefault(without_unit(quantity), quantity)
        if (
            target != quantity
            and quantity in name
            and (factor := conversion(unit, unit_in(target)))
        ):
            values = values.copy() if values is table.values else values
            values[:, column] = [scaled(value, factor) for value in values[:, column].tolist()]
            names[column] = name.replace(quantity, target, 1)
            notes.append(f"converted {quantity} to {target}")
    return replace(table, names=names, values=values, notes=[*table.notes, *dict.fromkeys(notes)])


def _noted(table: Table, note: str) -> Table:
    return table if note in table.notes else replace(table, notes=[*table.notes, note])


def _resolve(table: Table, wanted: Sequence[str], option: str = "--outputs") -> set[int] | None:
    try:
        return set(Names(table).select(wanted, option))
    except ValueError:
        return None


def _stack(table: Table, families: Families) -> Table:
    designs = list(dict.fromkeys(design for own in families.values() for design in own))
    sources = _sources(table.names, families, designs)
    count = len(table.lines)
    check_shape(table.source, count * len(designs), len(sources))
    # A column of NaN stands in where a design lacks a quantity.
    padded = np.column_stack([table.values, np.full(count, np.nan)])
    text = {
        new: {
            block * count + row: cell
            for block, old in enumerate(own)
            for row, cell in table.text.get(old, {}).items()
        }
        for new, (_, own) in enumerate(sources)
    }
    moved = {old: new for new, (_, own) in enumerate(sources) for old in own if old >= 0}
    aliases: dict[str, tuple[int, ...]] = {str(old + 1): (new,) for old, new in moved.items()}
    for name, parts in table.aliases.items():
        aliases[without_assignments(name) or "value"] = tuple(moved[old] for old in parts)
    # Cadence gives each curve its own axis, "NAME X".
    results = [
        i
        for i, (name, _) in enumerate(sources)
        if (name in families or find_assignments(name)) and name[-2:] != " X"
    ]
    offsets = range(0, count * len(designs), count)
    stacked = replace(
        table,
        names=[name for name, _ in sources],
        values=np.column_stack([padded[:, own].T.ravel() for _, own in sources]),
        lines=np.tile(table.lines, len(designs)),
        text={column: own for column, own in text.items() if own},
        short_rows={first + row: 0 for first in offsets for row in table.short_rows},
        spelt={
            moved[old]: list(cells) * len(designs)
            for old, cells in table.spelt.items()
            if set(sources[moved[old]][1]) == {old}
        },
        aliases=aliases,
        aside=dict.fromkeys(results, "results")
        | {moved[old]: reason for old, reason in table.aside.items()},
        absent={
            moved[old]: [first + row for first in offsets for row in rows]
            for old, rows in table.absent.items()
            if set(sources[moved[old]][1]) == {old}
        },
    )
    index = np.repeat(np.arange(len(designs)), count)
    columns, notes, constants = [], [], dict(table.constants)
    for name, _ in designs[0]:
        column, remarks = parameter_column(name, [dict(own)[name] for own in designs], index, ".")
        if varies(column):
            columns.append(column)
            notes += remarks
        else:
            constants[column.name] = column.text.get(0, float(column.values[0]))
    notes += [
        f"stacked the columns of {len(designs)} designs, "
        f"with parameters from their names: {listing(column.name for column in columns)}"
    ] * (len(designs) > 1)
    stacked = with_parameters(stacked, columns)
    return replace(stacked, notes=table.notes + notes, constants=constants)


def _sources(
    names: Sequence[str], families: Families, designs: Sequence[Design]
) -> list[tuple[str, list[int]]]:
    """Each stacked column's name and, for each design, the column that fills it or -1."""
    sources = [
        (name, [own.get(design, -1) for design in designs]) for name, own in families.items()
    ]
    used = {column for _, own in sources for column in own}
    plain = [(name, column) for column, name in enumerate(names) if column not in used]
    counts = Counter(name for name, _ in plain)
    for name in (name for name, count in counts.items() if count == len(designs)):
        sources.append((name, [i for other, i in plain if other == name]))  # an axis a design
    sources += [(name, [i] * len(designs)) for name, i in plain if counts[name] != len(designs)]
    return sorted(sources, key=lambda source: min(i for i in source[1] if i >= 0))
