"""`--categorical`, `--periodic` and `--noise`: what is known of the inputs and of each run."""

import argparse
import math
from collections.abc import Sequence

import numpy as np

from .._arrays import Floats
from .._tables.columns import numbers
from .._tables.names import Names, split_names
from .._tables.table import Integers, Table


def add_kind_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--categorical",
        action="append",
        default=[],
        metavar="A,B",
        help="inputs whose entries are levels with no order, such as a material",
    )
    parser.add_argument(
        "--periodic",
        action="append",
        default=[],
        metavar="NAME=PERIOD",
        help="an input that repeats, such as angle=360; repeat it for several",
    )
    parser.add_argument(
        "--noise",
        metavar="COLUMN",
        help="the standard deviation of each run's error: one column, or one per output",
    )


def categorical_names(table: Table, options: argparse.Namespace) -> list[str]:
    lists = getattr(options, "categorical", [])
    return [name for names in lists for name in split_names(names, table)]


def noise_columns(table: Table, options: argparse.Namespace) -> list[int]:
    names = getattr(options, "noise", None)
    return [] if names is None else Names(table).select(split_names(names, table), "--noise")


def read_noise(table: Table, columns: list[int], rows: Integers, used: Sequence[str]) -> Floats:
    """That of the runs in these rows. `used` names the inputs and the outputs."""
    if both := [table.names[column] for column in columns if table.names[column] in used]:
        raise ValueError(f"--noise {both[0]}: that column is an input or an output too")
    noise = numbers(table, rows, columns, gaps=True)
    for i, j in np.argwhere(~(noise >= 0)):
        place = table.where(int(rows[i]), columns[j])
        raise ValueError(f"{place}: the run's noise must be a standard deviation, 0 or more")
    return noise


def read_periods(table: Table, items: list[str], inputs: Sequence[str]) -> dict[str, float]:
    periods = {}
    for item in items:
        name, _, text = item.rpartition("=")
        try:
            period = float(text)
        except ValueError:
            period = math.nan
        if not name or not 0 < period < math.inf:
            raise ValueError(f"--periodic takes NAME=PERIOD, with a positive number, not {item!r}")
        for column in Names(table).select([name.strip()], "--periodic"):
            if table.names[column] not in inputs or table.names[column] in periods:
                raise ValueError(
                    f"--periodic {item} must name an input, once; they are {', '.join(inputs)}"
                )
            periods[table.names[column]] = period
    return periods
