"""What the subcommands share. Results go to standard output, and remarks to standard error."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .. import _core, _tables
from .._arrays import Floats, Values
from .._summary import shortened
from .._tables.categories import holds_text
from .._tables.columns import note_columns
from .._tables.designs import arrange
from .._tables.responses import as_responses, moving_columns, with_swept
from .groups import group_columns, mere_labels
from .kinds import categorical_names, noise_columns

if TYPE_CHECKING:
    Commands: TypeAlias = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Commands = Any


def add_command(
    commands: Commands, name: str, summary: str, run: Callable[[argparse.Namespace], None]
) -> argparse.ArgumentParser:
    # Without abbreviations, a flag added later cannot change the meaning of a script.
    parser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
    parser.set_defaults(run=run)
    return parser


def add_table_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, if it is ambiguous"
    )
    parser.add_argument("--encoding", help="the table's text encoding, if it is ambiguous")


def add_column_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--outputs", metavar="A,B", help="output columns, by name, number or pattern"
    )
    parser.add_argument(
        "--inputs", metavar="A,B", help="input columns (default: the other numeric ones, less ids)"
    )
    parser.add_argument(
        "--gradients",
        metavar="PATTERN",
        help="how gradient columns are named, such as 'd{output}{index:02}', or 'none' "
        "(default: d{output}/d{input})",
    )
    parser.add_argument(
        "--sweep",
        metavar="COLUMN",
        help="each design has a row for each value of this column, such as the frequency: "
        "take them as one run, with an output for each value",
    )
    parser.add_argument(
        "--failed",
        type=float,
        action="append",
        default=[],
        metavar="VALUE",
        help="an output of this value, such as -999, marks a failed run; repeat it for several",
    )
    # Otherwise argparse takes -1e30 for an option.
    parser._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")


def open_table(path: str, options: argparse.Namespace) -> _tables.Table:
    table = _tables.read_table(path, decimal=options.decimal, encoding=options.encoding)
    swept = getattr(options, "sweep", None) is not None
    if hasattr(options, "outputs"):
        table = arrange(table, *chosen_names(table, options), swept=swept)
    if swept and _tables.sweep_column(table) is not None:
        raise ValueError(f"--sweep is for sweeps in a table, but {path} lists files of sweeps")
    codes = tuple(dict.fromkeys(getattr(options, "failed", ())))
    if codes and _tables.sweep_column(table) is not None:
        raise ValueError(f"--failed is for outputs in a table, but {path} lists files of sweeps")
    return replace(table, failure_codes=codes)


def chosen_names(
    table: _tables.Table, options: argparse.Namespace
) -> tuple[list[str] | None, list[str] | None]:
    """Those of --outputs and of --inputs."""
    outputs, inputs = (
        None if names is None else _tables.split_names(names, table)
        for names in (options.outputs, getattr(options, "inputs", None))
    )
    return outputs, inputs


def choose_runs(table: _tables.Table, options: argparse.Namespace) -> _tables.Runs:
    """The runs in a table, by the column options."""
    return by_design(table, choose_rows(table, options), options)


def by_design(
    table: _tables.Table, runs: _tables.Runs, options: argparse.Namespace
) -> _tables.Runs:
    sweep = getattr(options, "sweep", None)
    return runs if sweep is None else as_responses(table, runs, sweep)


def choose_rows(table: _tables.Table, options: argparse.Namespace) -> _tables.Runs:
    """One run a row, even with --sweep."""
    outputs, inputs = chosen_names(table, options)
    if outputs is None:
        names = ", ".join(shortened(table.names))
        raise ValueError(f"name the output columns with --outputs; {table.source} has {names}")
    categorical = categorical_names(table, options)
    partial = getattr(options, "partial", False)
    groups = group_columns(table, getattr(options, "groups", None))
    aside = noise_columns(table, options) + [i for i in groups if holds_text(table, i)]
    moving: list[int] = []
    if (sweep := getattr(options, "sweep", None)) is not None:
        if noise_columns(table, options):
            raise ValueError("--noise gives one value a run, so it cannot go with --sweep")
        if inputs is None:
            aside += (moving := moving_columns(table, sweep))
        else:
            inputs = with_swept(table, inputs, sweep)
    runs = _tables.select_runs(
        table, outputs, inputs, options.gradients, aside, categorical, partial=partial
    )
    if labels := mere_labels(table, groups, runs):
        aside += labels
        runs = _tables.select_runs(
            table, outputs, inputs, options.gradients, aside, categorical, partial=partial
        )
    ignored = [i for i in moving if table.names[i] not in runs.output_names]
    notes = note_columns(table, "not inputs, since they change along the sweep", ignored)
    return replace(runs, notes=runs.notes + notes)


def say(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def on_terminal() -> bool:
    return sys.stderr.isatty()


def check_destination(destination: str | None, *sources: str | None) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    if destination is None or destination == "-":
        return
    path = Path(destination)
    if not path.absolute().parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")
    if path.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    try:
        _core.require_writable(path)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {str(error.strerror).lower()}") from error
    for source in sources:
        if source and path.is_file() and os.path.exists(source) and path.samefile(source):
            raise ValueError(f"-o {path} would overwrite an input file; choose another name")


def read_runs(path: str, options: argparse.Namespace) -> _tables.Runs:
    """The runs in a file; says what it took."""
    runs = choose_runs(open_table(path, options), options)
    say(runs.notes)
    return runs


def real_columns(names: Sequence[str], values: Values) -> list[tuple[str, Floats]]:
    """Named columns; a complex one becomes re_NAME and im_NAME."""
    columns = zip(names, values.reshape(len(values), len(names)).T, strict=True)
    if not np.iscomplexobj(values):
        return list(columns)
    return [
        part for name, c in columns for part in ((f"re_{name}", c.real), (f"im_{name}", c.imag))
    ]
