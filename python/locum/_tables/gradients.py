"""Recognise the columns that hold derivatives of other columns."""

import re
import string
from collections.abc import Sequence
from dataclasses import dataclass, field

from .names import UNIT_SUFFIX, Names, fold, squeeze, without_unit
from .table import listing

_STANDARD = "[d∂](?P<output>{0})/[d∂](?P<input>{0})"


@dataclass
class Derivatives:
    """Each map is from the column of a derivative."""

    owner: dict[int, int] = field(default_factory=dict)  # to the column that is differentiated
    input: dict[int, int] = field(default_factory=dict)  # to the column of its input, if named
    index: dict[int, int] = field(default_factory=dict)  # to its input's number, if numbered


def find_derivatives(names: Names, pattern: str | None) -> Derivatives:
    """Columns named d<output>/d<input>, or by a pattern such as d{output}{index:02}."""
    table = names.table
    spellings = {squeeze(form) for name in table.names for form in (name, without_unit(name))}
    column = "|".join(map(re.escape, sorted(spellings, key=lambda name: (-len(name), name))))
    expression = _STANDARD.format(column) if pattern is None else _translate(pattern, column)
    found = Derivatives()
    if pattern is None and not any("/" in name for name in table.names):
        return found
    rule = re.compile(f"{expression}(?:{UNIT_SUFFIX})?", re.IGNORECASE)
    for i, name in enumerate(table.names):
        if match := rule.fullmatch(squeeze(name)):
            parts = match.groupdict()
            found.owner[i] = names.one(parts["output"]) if "output" in parts else -1
            if "input" in parts:
                found.input[i] = names.one(parts["input"])
            else:
                found.index[i] = int(parts["index"])
    if pattern is not None and not found.owner:
        raise ValueError(
            f"{table.source}: --gradients {pattern} matches none of the columns "
            f"{listing(table.names, 25)}"
        )
    return found


def _translate(pattern: str, column: str) -> str:
    usage = (
        f"--gradients {pattern}: expected none, or a pattern with {{output}} and one of {{input}} "
        "and {index}, such as d{output}{index:02}"
    )
    try:
        parts = list(string.Formatter().parse(pattern))
    except ValueError:
        raise ValueError(usage) from None
    fields = sorted(name for _, name, _, _ in parts if name is not None)
    if fields not in (["index", "output"], ["input", "output"], ["index"], ["input"]):
        raise ValueError(usage)
    expression = ""
    for literal, name, width, _ in parts:
        expression += re.escape(squeeze(literal))
        if name == "index":
            digits = re.fullmatch(r"0(\d)d?", width or "")
            expression += rf"(?P<index>\d{{{digits[1] if digits else 1},}})"
        elif name:
            expression += f"(?P<{name}>{column})"
    return expression


def find_lookalikes(names: Names, known: Derivatives, outputs: Sequence[int]) -> dict[int, int]:
    """Unexplained columns named like derivatives (dlift01, grad_f_x), and their likely owners."""
    keys = [fold(without_unit(name)) for name in names.table.names]
    columns = {key: i for i, key in enumerate(keys)}
    found = {}
    for i, key in enumerate(keys):
        prefix = re.match(r"gradient|grad|d|∂", key)
        if prefix is None or i in known.owner or i in outputs:
            continue
        body = key[prefix.end() :]
        for cut in range(len(body) - 1, 0, -1):
            rest = body[cut:]
            names_input = rest in columns or (rest[0] in "d/" and rest[1:] in columns)
            if body[:cut] in columns and (names_input or re.fullmatch(r"(d?x)?\d+|/[d∂].+", rest)):
                found[i] = columns[body[:cut]]
                break
    # One such name may be chance, as dx1 beside x, unless it belongs to an output.
    owners = list(found.values())
    return {i: owner for i, owner in found.items() if owner in outputs or owners.count(owner) > 1}


def number_inputs(
    names: Names, found: Derivatives, output: int, candidates: Sequence[Sequence[int]]
) -> dict[int, int]:
    """The input of each numbered derivative of one output.

    Numbers count the inputs in the order of the file, from 0 or 1. They are trusted only if
    there is one for each input in one of the candidate lists.
    """
    index = {i: number for i, number in found.index.items() if found.owner[i] == output}
    if not index:
        return {}
    numbers = sorted(index.values())
    first = min(numbers[0], 1)
    for inputs in candidates:
        if numbers == list(range(first, first + len(inputs))):
            ordered = sorted(inputs)
            return {i: ordered[number - first] for i, number in index.items()}
    table = names.table
    raise ValueError(
        f"{table.source}: the gradient columns {listing(table.names[i] for i in index)} do not "
        f"number the {len(candidates[-1])} inputs one to one; name all the inputs with --inputs"
    )
