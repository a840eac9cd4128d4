"""Tables of runs as people save them: reading, choosing columns, and writing results back."""

from .names import split_names
from .parts import join_parts
from .read import read_table
from .runs import Runs, select_points, select_runs
from .sweeps import Sweeps, read_sweeps, sweep_column, write_sweeps
from .table import Table
from .write import write_atomically, write_csv

__all__ = [
    "Runs",
    "Sweeps",
    "Table",
    "join_parts",
    "read_sweeps",
    "read_table",
    "select_points",
    "select_runs",
    "split_names",
    "sweep_column",
    "write_atomically",
    "write_csv",
    "write_sweeps",
]
