"""The training data of `locum fit`: a table of runs or of sweeps, and coarser ones to match."""

import argparse
from typing import TypeAlias

from .. import _tables
from .common import choose_runs, open_table, say

Level: TypeAlias = _tables.Runs | _tables.Sweeps


def read_levels(options: argparse.Namespace) -> list[Level]:
    """Coarsest first. The finest table decides the columns."""
    table = open_table(options.table, options)
    if _tables.sweep_column(table) is None:
        runs = choose_runs(table, options)
        coarse = [_runs_like(runs, open_table(path, options)) for path in options.coarse]
        levels: list[Level] = [_tables.join_parts(level) for level in (*coarse, runs)]
    else:
        outputs, inputs = (
            None if names is None else _tables.split_names(names, table)
            for names in (options.outputs, options.inputs)
        )
        sweeps = _tables.read_sweeps(table, outputs, inputs)
        levels = [*(_sweeps_like(sweeps, open_table(p, options)) for p in options.coarse), sweeps]
    say(levels[-1].notes)
    for path, level in zip(options.coarse, levels, strict=False):
        remarks = [note for note in level.notes if note not in levels[-1].notes]
        say(f"{path}: {note}" for note in [f"{len(level.x)} coarse runs", *remarks])
    return levels


def _runs_like(fine: _tables.Runs, table: _tables.Table) -> _tables.Runs:
    return _tables.select_runs(table, fine.output_names, fine.input_names, "none")


def _sweeps_like(fine: _tables.Sweeps, table: _tables.Table) -> _tables.Sweeps:
    channels = fine.metadata["sweep.channels"].split(",")
    return _tables.read_sweeps(table, channels, fine.input_names, like=fine.reference)
