"""`locum suggest`: a table of runs in, the next points to run out."""

import argparse
import math
from typing import Any

import numpy as np

import locum

from .. import _tables
from .._study import Study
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
from .goal import add_goal_options, has_goal, integer_axes, outputs_named, read_goal
from .study import (
    Range,
    add_strategy_option,
    add_study_options,
    bounds_of,
    names_of,
    parse_bounds,
    points_in,
)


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


def tell(sampler: Study[Any], runs: _tables.Runs, ranges: list[Range]) -> None:
    x, failed = points_in(runs, ranges)
    sampler.tell(x, runs.y, runs.gradients)
    if len(failed):
        sampler.tell(failed, None)
        say(["the new points keep away from the failed runs"])
    low, high = np.transpose(sampler._bounds)
    if outside := ((x < low) | (x > high)).any(axis=1).sum():
        say([f"{outside} of {len(runs.x)} runs lie outside the bounds; they are still used"])


def sampler_for(
    options: argparse.Namespace, ranges: list[Range], runs: _tables.Runs | None
) -> locum.Sampler:
    if options.integer:
        raise ValueError(
            "--integer is for optimising, so it needs --minimize, --maximize or --mask"
        )
    sampler = locum.Sampler(bounds_of(ranges), strategy=options.strategy, seed=options.seed)
    if runs is not None:
        tell(sampler, runs, ranges)
        if not math.isnan(error := sampler.error):
            say([f"estimated error so far: {error:.2g} standard deviations"])
    return sampler


def optimizer_for(
    options: argparse.Namespace, ranges: list[Range], runs: _tables.Runs | None
) -> locum.Optimizer:
    if options.strategy != "auto":
        raise ValueError("--strategy is for improving a model, so leave it out when optimising")
    # The first points are the same for any goal.
    goal = {} if runs is None else read_goal(options, runs.output_names, np.iscomplexobj(runs.y))
    integer = integer_axes(options, names_of(ranges))
    optimizer = locum.Optimizer(bounds_of(ranges), **goal, integer=integer, seed=options.seed)
    if runs is not None:
        tell(optimizer, runs, ranges)
        best = optimizer.best
        design = ", ".join(
            f"{name}={best.levels.get(axis) or format(best.x[axis], '.8g')}"
            for axis, name in enumerate(names_of(ranges))
        )
        standing = "best so far" if best.feasible else "no run is feasible yet; the nearest"
        say([f"{standing}: {best.fun:.8g} at {design}"])
    return optimizer


def run(options: argparse.Namespace) -> None:
    check_destination(options.output, options.table)
    ranges = parse_bounds(options.bounds)
    if options.count < 1:
        raise ValueError(f"--count must be at least 1, not {options.count}")
    if options.table is None and options.outputs is not None:
        raise ValueError("--outputs needs a table of runs")
    options.categorical = [own.name for own in ranges if own.levels and own.name]
    if options.table is not None and options.outputs is None:
        options.outputs = outputs_named(options)
        # Other results in the table are not inputs either.
        if options.outputs and ranges[0].name and options.inputs is None:
            options.inputs = ",".join(names_of(ranges))
    runs = None if options.table is None else read_runs(options.table, options)
    if runs is not None:
        ranges = in_order_of(runs.input_names, ranges)
    study = (optimizer_for if has_goal(options) else sampler_for)(options, ranges, runs)
    points = study.ask(options.count, progress=on_terminal())
    if len(points) < options.count:
        say([f"only {len(points)} designs were found that have not been run"])
    _tables.write_csv(options.output, names_of(ranges), points, study._categories)


def add_parser(commands: Commands) -> None:
    parser = add_command(commands, "suggest", "Choose the next points to run.", run)
    parser.add_argument("table", nargs="?", help="the runs so far; leave it out for the first ones")
    add_study_options(parser)
    add_strategy_option(parser)
    add_goal_options(parser)
    parser.add_argument("--count", type=int, default=1, help="how many points (default: 1)")
    parser.add_argument("-o", "--output", help="the CSV file (default: standard output)")
    add_column_options(parser)
    add_table_options(parser)
