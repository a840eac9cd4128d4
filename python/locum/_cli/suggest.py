"""`locum suggest`: a table of runs in, the next points to run out."""

import argparse
import math

import numpy as np

import locum

from .. import _tables
from .._levels import as_numbers, with_names
from .._tables.names import fold, without_unit
from .common import (
    Commands,
    add_column_options,
    add_command,
    add_table_options,
    check_destination,
    on_terminal,
    read_runs,
    say,
)
from .study import Range, add_study_options, bounds_of, names_of, parse_bounds


def in_order_of(inputs: list[str], ranges: list[Range]) -> list[Range]:
    """One range per input column, matched by name if they have names."""
    hint = f"the inputs are {', '.join(inputs)} (see --inputs)"
    if not ranges[0].name:
        if len(ranges) != len(inputs):
            raise ValueError(f"--bounds needs {len(inputs)} ranges, not {len(ranges)}: {hint}")
        return [own._replace(name=name) for name, own in zip(inputs, ranges, strict=True)]
    matched: dict[str, Range] = {}
    for own in ranges:
        alike = [
            name for name in inputs if fold(own.name) in (fold(name), fold(without_unit(name)))
        ]
        found = [own.name] if own.name in inputs else alike
        if len(found) != 1 or found[0] in matched:
            raise ValueError(f"--bounds {own.name} must name one input, once: {hint}")
        matched[found[0]] = own._replace(name=found[0])
    if missing := [name for name in inputs if name not in matched]:
        raise ValueError(f"--bounds has no range for {', '.join(missing)}: {hint}")
    return [matched[name] for name in inputs]


def tell(sampler: locum.Sampler, runs: _tables.Runs, ranges: list[Range]) -> None:
    for axis, own in enumerate(ranges):
        if (axis in runs.categories) != bool(own.levels):
            form = "a range, LOW:HIGH" if own.levels else "its levels, with commas between them"
            raise ValueError(f"--bounds must give {own.name} {form}, to match the table")
    # The table and the bounds each number the levels in their own way.
    named = {
        axis: own._replace(name=ranges[axis].name) for axis, own in sampler._categories.items()
    }
    x, failed = (
        as_numbers(with_names(points, runs.categories), named, "the runs")
        for points in (runs.x, runs.failed_x)
    )
    sampler.tell(x, runs.y, runs.gradients)
    if len(failed):
        sampler.tell(failed, None)
        say(["the new points keep away from the failed runs"])
    low, high = np.transpose(sampler._bounds)
    if outside := ((x < low) | (x > high)).any(axis=1).sum():
        say([f"{outside} of {len(runs.x)} runs lie outside the bounds; they are still used"])
    if not math.isnan(error := sampler.error):
        say([f"estimated error so far: {error:.2g} standard deviations"])


def run(options: argparse.Namespace) -> None:
    check_destination(options.output, options.table)
    ranges = parse_bounds(options.bounds)
    if options.count < 1:
        raise ValueError(f"--count must be at least 1, not {options.count}")
    if options.table is None and options.outputs is not None:
        raise ValueError("--outputs needs a table of runs")
    options.categorical = [own.name for own in ranges if own.levels and own.name]
    runs = None if options.table is None else read_runs(options.table, options)
    if runs is not None:
        ranges = in_order_of(runs.input_names, ranges)
    sampler = locum.Sampler(bounds_of(ranges), strategy=options.strategy, seed=options.seed)
    if runs is not None:
        tell(sampler, runs, ranges)
    points = sampler.ask(options.count, progress=on_terminal())
    _tables.write_csv(options.output, names_of(ranges), points, sampler._categories)


def add_parser(commands: Commands) -> None:
    parser = add_command(commands, "suggest", "Choose the next points to run.", run)
    parser.add_argument("table", nargs="?", help="the runs so far; leave it out for the first ones")
    add_study_options(parser)
    parser.add_argument("--count", type=int, default=1, help="how many points (default: 1)")
    parser.add_argument("-o", "--output", help="the CSV file (default: standard output)")
    add_column_options(parser)
    add_table_options(parser)
