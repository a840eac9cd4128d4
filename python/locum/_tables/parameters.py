"""What the lines between blocks of rows say: their parameters become columns."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .assignments import find_assignments, without_assignments
from .columns import is_id_name
from .names import Names
from .table import Floats, Integers, Table, listing, on_lines, with_parameters
from .units import NUMBER, in_one_unit, is_measure

_SPICE = re.compile(r"\s*(step information|\.step)", re.IGNORECASE)
_COUNTER = re.compile(
    r"\(\d+\)|\b(?:step|run|case|zone|block|curve|design)[: #]*\d+\b(?: ?(?:/|of) ?\d+)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"\b(?:\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d\d?:\d\d(?::\d\d)?)")
_CST_PASSES = "Mesh Pass"  # listed among the parameters, but chosen by the solver
_WORDS = r"[^\W\d][\w .()\[\]/-]{0,40}?"
_LABELS = (
    re.compile(rf"({_WORDS}) ?: +(\S.{{0,60}})"),
    re.compile(rf"({_WORDS})[:,;\s]++((?>{NUMBER}) ?[^\s\d,;]{{0,8}})"),
)

Lines = Sequence[tuple[int, str]]


class Parameter(NamedTuple):
    """As a column."""

    name: str
    values: Floats
    text: dict[int, str]


def parameter_column(
    name: str, written: Sequence[str], index: Integers, decimal: str, *, spice: bool = False
) -> tuple[Parameter, list[str]]:
    """The column that has `written[index]` in its rows, and notes on it."""
    if (measured := in_one_unit(written, decimal, spice=spice)) is None:
        text = {row: written[i] for row, i in enumerate(index.tolist())}
        doubt = f"warning: the values of {name} are not numbers in one unit: "
        notes = [doubt + listing(dict.fromkeys(written), 6)] * any(map(is_measure, written))
        return Parameter(name, np.full(len(index), np.nan), text), notes
    values, unit = measured
    mega = [value for value in written if spice and value.endswith("M")]
    notes = [f"read {name}={value} as mega, not milli" for value in mega[:1]]
    return Parameter(f"{name} [{unit}]" if unit else name, np.array(values)[index], {}), notes


def varies(column: Parameter) -> bool:
    return len(set(column.text.values()) if column.text else np.unique(column.values)) > 1


def label_in(text: str) -> tuple[str, str] | None:
    """The name and value of a line such as "Mach: 0.8", "Mach 0.8" or "Section: NACA 2412"."""
    text = text.strip(' \t,;"')
    for pattern in _LABELS:
        if (found := pattern.fullmatch(text)) and not _DATE.search(text):
            return found[1].strip(), found[2]
    return None


def add_parameters(table: Table, skipped: Lines, decimal: str) -> Table:
    """With a column for each parameter that the `skipped` lines change, and warnings of the rest.

    A value holds for the rows below it, until the next. Labels without an equals sign may be
    mere remarks, so they count only where nothing else tells the curves apart.
    """
    stated: dict[str, dict[int, str]] = {}
    labelled: dict[str, dict[int, str]] = {}
    for line, text in skipped:
        found = find_assignments(text, phrases=True)
        counts = Counter[str]()  # as in "inlet T=300, outlet T=400"
        for name, value, _, _ in found:
            counts[name] += 1
            own_name = f"{name}_{counts[name]}" if counts[name] > 1 else name
            stated.setdefault(own_name, {})[line] = value
        if not found and (label := label_in(text)):
            labelled.setdefault(label[0], {})[line] = label[1]
    spice = any(_SPICE.match(text) for _, text in skipped)
    first = len(table.names)
    steps = [line for line, text in skipped if _SPICE.match(text)]
    places = _places_of_steps(table, steps)
    if places is not None:
        table = replace(table, aside=table.aside | {0: "counters"})
    for name, values in stated.items():
        own = places if places is not None and list(values) == steps else table.lines
        table = _add(table, name, values, own, decimal, spice=spice)
    explained: set[int] = set()
    for name, values in labelled.items():
        if len(set(values.values())) > 1 and _curves_overlap(table, list(values), first):
            table = _add(table, name, values, table.lines, decimal, spice=False)
            explained |= set(values)
    added = table.names[first:]
    notes = [f"parameters from the lines above each block: {listing(added)}"] * bool(added)
    if added and all(i in table.aside for i in range(first, len(table.names))):
        notes.append(
            f"warning: {listing(added)} is taken to count the blocks; --inputs makes it an input"
        )
    rest = [(line, text) for line, text in skipped if line not in explained]
    notes += _unexplained(table, rest, bool(added))
    return replace(table, notes=table.notes + notes)


def _places_of_steps(table: Table, steps: Sequence[int]) -> Integers | None:
    """LTspice's log lists all the steps, then the measurements by step number. Returns the line
    that each row would have, were it below its step."""
    numbers = table.values[:, 0]
    if table.names[0] != "step" or not steps or steps[-1] > table.lines[0]:
        return None
    if not np.isin(numbers, np.arange(1, len(steps) + 1)).all():
        return None
    return np.array(steps, dtype=np.int64)[numbers.astype(np.int64) - 1] + 1


def _add(
    table: Table, name: str, stated: dict[int, str], places: Integers, decimal: str, *, spice: bool
) -> Table:
    """Each row takes the last value stated above its line in `places`."""
    lines, written = list(stated), list(stated.values())
    index = np.searchsorted(lines, places) - 1
    unused = f"warning: {name} is not an input, though it is given on {on_lines(lines, 6)}"
    if index[0] < 0:
        if index[-1] < 0 or not any(map(is_measure, written)):
            return table
        cause = f"the rows from line {table.lines[0]} have no value for it above them"
        return replace(table, notes=[*table.notes, f"{unused}: {cause}"])
    used, index = np.unique(index, return_inverse=True)
    column, notes = parameter_column(name, [written[i] for i in used], index, decimal, spice=spice)
    if not varies(column):
        changes = len(set(filter(is_measure, written))) > 1
        notes = [f"{unused}: only one of its values has rows below it"] * changes
        constants = {**table.constants, column.name: column.text.get(0, float(column.values[0]))}
        return replace(table, notes=[*table.notes, *notes], constants=constants)
    if same := [i for i in Names(table).matches(name) if table.names[i].startswith(name)]:
        if np.allclose(table.values[:, same[0]], column.values, rtol=1e-3, atol=0):
            return table
        column = column._replace(name=column.name.replace(name, f"{name}_block", 1))
    counts = (is_id_name(name) or name == _CST_PASSES) and np.all(column.values % 1 == 0)
    aside = table.aside | ({len(table.names): "counters"} if counts else {})
    return replace(with_parameters(table, [column]), notes=[*table.notes, *notes], aside=aside)


def _curves_overlap(table: Table, lines: list[int], first_parameter: int) -> bool:
    """Whether the blocks below these lines are curves, and two with the same parameters span
    the same stretch of the first column."""
    starts = np.unique(np.searchsorted(table.lines, lines)).tolist()
    axis = next((i for i in range(first_parameter) if i not in table.text), None)
    if starts[0] > 0 or axis is None:
        return False
    parameters = [i for i in range(first_parameter, len(table.names)) if i not in table.aside]
    spans: dict[str, list[tuple[float, float]]] = {}
    for start, end in pairwise(sorted({*starts, len(table.lines)})):
        curve = table.values[start:end, axis]
        if not (np.all(curve[1:] > curve[:-1]) or np.all(curve[1:] < curve[:-1])):
            return False
        key = [table.text.get(i, {}).get(start, table.values[start, i]) for i in parameters]
        spans.setdefault(str(key), []).append((curve.min(), curve.max()))
    return any(b[0] < a[1] for own in spans.values() for a, b in pairwise(sorted(own)))


def _unexplained(table: Table, skipped: Lines, parameters: bool) -> list[str]:
    """A warning of the lines among the rows with a number that the lines above them lack.

    Where there are `parameters`, a count of the blocks adds nothing.
    """
    known, found, data = {*table.names}, [], table.lines.tolist()
    for line, text in skipped:
        rest = without_assignments(text)
        rest = " ".join((_COUNTER.sub("", rest) if parameters else rest).split())
        place = bisect_left(data, line)
        if place == 0:
            known.add(rest)
        elif place < len(data) and rest not in known and _holds_number(rest):
            found.append((line, text))
    if not found:
        return []
    example = " ".join(found[0][1].split())[:60]
    return [
        f"warning: the numbers on {on_lines(dict(found), 6)} are not used ({example!r}); "
        "if the rows below depend on them, write them as name=value or in a column"
    ]


def _holds_number(text: str) -> bool:
    return re.search(r"\d", _DATE.sub("", text)) is not None


def with_constants(table: Table, wanted: Sequence[str]) -> Table:
    """With a column for each wanted name that only a title gives, as in a file of one block."""
    if not wanted or not table.constants:
        return table
    names, rows = Names(table), len(table.lines)
    lacking = [name for name in wanted if not names.matches(name)]
    titles = list(table.constants)
    among = Names(replace(table, names=titles, aliases={}))
    columns = []
    for i in sorted({i for name in lacking for i in among.matches(name)}):
        value = table.constants[titles[i]]
        text = dict.fromkeys(range(rows), value) if isinstance(value, str) else {}
        columns.append(Parameter(titles[i], np.full(rows, np.nan if text else value), text))
    return with_parameters(table, columns)
