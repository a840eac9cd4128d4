"""The training data of `locum fit`: a table of runs or of sweeps, and coarser ones to match."""

import argparse
import dataclasses
import difflib
from typing import TypeAlias, TypeVar

import numpy as np

from .. import _tables
from .._arrays import Values
from .._tables.designs import for_model
from .._tables.gradients import find_derivatives
from .._tables.names import Names
from .._tables.parameters import with_constants
from .._tables.responses import note_sweep
from .._tables.table import listing
from .common import by_design, choose_rows, chosen_names, open_table, say
from .kinds import categorical_names, noise_columns

Level: TypeAlias = _tables.Runs | _tables.Sweeps
Kind = TypeVar("Kind", _tables.Runs, _tables.Sweeps)


def read_levels(table: _tables.Table, options: argparse.Namespace) -> list[Level]:
    """Coarsest first. The finest table decides the columns."""
    others = [open_table(path, options) for path in options.coarse]
    if _tables.sweep_column(table) is None:
        *patterns, finest = _gradient_patterns([*others, table], options.gradients)
        # Co-kriging needs every output of a run.
        chosen = {"gradients": finest, "partial": not others}
        runs = choose_rows(table, argparse.Namespace(**vars(options) | chosen))
        others = [for_model(own, runs.input_names, runs.output_names) for own in others]
        coarse = [_runs_like(runs, *own) for own in zip(others, patterns, strict=True)]
        pairs = zip((*others, table), (*coarse, runs), strict=True)
        *coarse, runs = (_tables.join_parts(by_design(*pair, options)) for pair in pairs)
        if getattr(options, "sweep", None) is None:
            runs = dataclasses.replace(runs, notes=runs.notes + note_sweep(runs))
        else:
            for other, responses in zip(others, coarse, strict=True):
                _require_same_sweep(other.source, responses, runs)
        levels: list[Level] = [*coarse, runs]
    else:
        outputs, inputs = chosen_names(table, options)
        aside, categorical = noise_columns(table, options), categorical_names(table, options)
        sweeps = _tables.read_sweeps(table, outputs, inputs, aside=aside, categorical=categorical)
        levels = [*(_sweeps_like(sweeps, other) for other in others), sweeps]
    say(levels[-1].notes)
    for path, level in zip(options.coarse, levels, strict=False):
        remarks = [note for note in level.notes if note not in levels[-1].notes]
        say(f"{path}: {note}" for note in [f"{len(level.x)} coarse runs", *remarks])
    return levels


def _require_same_sweep(source: str, coarse: _tables.Runs, fine: _tables.Runs) -> None:
    ours, theirs = (
        [name.rpartition(" @ ")[2].rpartition("_")[2] for name in level.output_names]
        for level in (coarse, fine)
    )
    if ours != theirs:
        raise ValueError(
            f"{source}: its sweep differs from the finest table's, at "
            f"{listing(sorted({*ours} ^ {*theirs}), 6)}; export every sweep at the same values"
        )


def _gradient_patterns(tables: list[_tables.Table], pattern: str | None) -> list[str | None]:
    """For each table. A pattern need only match one; if it matches none, they all refuse it."""

    def matches(table: _tables.Table) -> bool:
        try:
            find_derivatives(Names(table), pattern)
        except ValueError:
            return False
        return True

    found = [pattern is None or matches(table) for table in tables]
    return [pattern if own or not any(found) else "none" for own in found]


def _runs_like(fine: _tables.Runs, table: _tables.Table, gradients: str | None) -> _tables.Runs:
    inputs = _inputs_in(table, fine)
    runs = _tables.select_runs(table, fine.output_names, inputs, gradients)
    if runs.gradients is not None:
        for note in (note for note in table.notes if note.startswith("converted ")):
            raise ValueError(
                f"{table.source}: {note}, but its gradients state no units; "
                "write every table in the same units"
            )
        runs = dataclasses.replace(runs, gradients=_spread(runs.gradients, inputs, fine))
    return _with_all_inputs(runs, inputs, fine)


def _sweeps_like(fine: _tables.Sweeps, table: _tables.Table) -> _tables.Sweeps:
    channels, inputs = fine.metadata["sweep.channels"].split(","), _inputs_in(table, fine)
    sweeps = _tables.read_sweeps(table, channels, inputs, like=fine.reference)
    return _with_all_inputs(sweeps, inputs, fine)


def _inputs_in(table: _tables.Table, fine: Level) -> list[str]:
    """The fine inputs that a coarse table has, or seems to have misspelt, which is an error."""
    names = Names(with_constants(table, fine.input_names))
    taken = {i for name in (*fine.input_names, *fine.output_names) for i in names.matches(name)}
    spare = [name for i, name in enumerate(table.names) if i not in taken]
    found = [n for n in fine.input_names if names.matches(n) or difflib.get_close_matches(n, spare)]
    return found or fine.input_names


def _spread(values: Values, inputs: list[str], fine: Level) -> Values:
    """With a last axis of all the fine inputs, and NaN for those that are lacking."""
    spread = np.full((*values.shape[:-1], len(fine.input_names)), np.nan, values.dtype)
    spread[..., [fine.input_names.index(name) for name in inputs]] = values
    return spread


def _with_all_inputs(level: Kind, inputs: list[str], fine: Level) -> Kind:
    lacking = [name for name in fine.input_names if name not in inputs]
    notes: list[str] = [
        f"there is no column {name}, so these runs stand for any {name}" for name in lacking
    ]
    x = _spread(level.x, inputs, fine)
    return dataclasses.replace(level, x=x, notes=[*level.notes, *notes])
