"""What `validate`, `minimize` and `sensitivity` share: `--bounds`, and how they answer."""

import argparse
import json
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import locum

from .._region import box_of
from .._tables.table import listing
from .common import say
from .info import plain
from .limits import condition, in_own_units, index_of, separate, subject_of


def add_bounds_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bounds",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=LOW:HIGH",
        help="ranges, fixed values or levels of some inputs, such as span=8:12 mach=0.8 "
        "metal=steel,alloy; the others keep the range of the data",
    )
    # Otherwise argparse takes -3:3 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def _levels(model: locum.Model, item: str) -> tuple[int, list[str]] | None:
    """The category that an item names, and its levels. Either name may hold an equals sign."""
    for sign in re.finditer("=", item):
        try:
            axis = index_of(item[: sign.start()], model.input_names, "--bounds", "input")
        except ValueError:
            continue
        if (category := model._categories.get(axis)) is not None:
            text = item[sign.end() :].strip()
            names = [text] if text in category.levels else [n.strip() for n in text.split(",")]
            return axis, [category.name_of(category.number(n, " in --bounds")) for n in names]
    return None


def read_bounds(model: locum.Model, words: Sequence[str]) -> list[Any] | None:
    """One entry an input, as `minimize` and `sobol_indices` take them; None if none is given."""
    items, names, box = separate(words), model.input_names, box_of(model)
    if not items:
        return None
    if not any(re.search("[<>=]", item) for item in items):
        if len(items) != len(names):
            raise ValueError(
                f"--bounds takes NAME=LOW:HIGH, or a range for each of {listing(names)}"
            )
        items = [f"{name}={item}" for name, item in zip(names, items, strict=True)]
    entries: dict[int, Any] = {}
    for item in items:
        entry: Any
        if levels := _levels(model, item):
            axis, entry = levels
        else:
            form = "NAME=LOW:HIGH or NAME=VALUE"
            axis = index_of(subject_of(item, "--bounds", form), names, "--bounds", "input")
            _, low, high = condition(in_own_units(item, names[axis]), "--bounds", form, False)
            if axis in model._categories:
                raise ValueError(f"--bounds {item}: a category takes NAME=LEVEL,LEVEL")
            entry = box.low[axis] if low is None else low, box.high[axis] if high is None else high
            if not 0 <= entry[1] - entry[0] < math.inf:
                raise ValueError(
                    f"--bounds {item}: give two finite ends; the data go from "
                    f"{box.low[axis]:g} to {box.high[axis]:g}"
                )
        if axis in entries:
            raise ValueError(f"--bounds gives {names[axis]} twice")
        entries[axis] = entry
    return [
        entries.get(axis, None if axis in box.levels else (box.low[axis], box.high[axis]))
        for axis in range(len(names))
    ]


@contextmanager
def collected_warnings(model: locum.Model) -> Iterator[list[str]]:
    """The model's warnings and, once the block ends, those raised in it."""
    messages = list(model.report.warnings)
    with warnings.catch_warnings(record=True) as caught:
        yield messages
    messages += dict.fromkeys(str(warning.message) for warning in caught)


def aligned(rows: Sequence[Sequence[str]], indent: str = "  ") -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def answer(
    options: argparse.Namespace, fields: dict[str, Any], text: Iterable[str], doubts: list[str]
) -> None:
    """Print the fields as JSON, or the text; then the warnings, where they will be seen."""
    if options.json:
        print(
            json.dumps(plain(fields | {"warnings": doubts}), indent=2, allow_nan=False), flush=True
        )
    else:
        print(*text, sep="\n", flush=True)
    say(f"warning: {message}" for message in doubts)
