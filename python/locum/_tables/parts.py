"""A complex quantity in a table: two columns, re_NAME and im_NAME."""

import dataclasses
import re

from .._arrays import Values
from .runs import Runs

_PART = re.compile(r"(re|im)_(.+)", re.IGNORECASE)


def join_parts(runs: Runs) -> Runs:
    """The runs with complex outputs, if all their outputs pair up; otherwise as they are."""
    parts: dict[str, dict[str, int]] = {"re": {}, "im": {}}
    for column, name in enumerate(runs.output_names):
        if match := _PART.fullmatch(name):
            parts[match[1].lower()][match[2]] = column
    names = list(parts["re"])
    if parts["re"].keys() != parts["im"].keys() or 2 * len(names) != len(runs.output_names):
        return runs
    real, imaginary = ([parts[part][name] for name in names] for part in parts)

    def joined(values: Values) -> Values:
        return values[:, real] + 1j * values[:, imaginary]

    return dataclasses.replace(
        runs,
        y=joined(runs.y),
        gradients=None if runs.gradients is None else joined(runs.gradients),
        output_names=names,
        notes=[*runs.notes, "joined the re_ and im_ columns into complex outputs"],
    )
