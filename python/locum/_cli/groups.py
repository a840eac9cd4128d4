"""`--groups`: the column that says which runs are left out together."""

import numpy as np

from .._tables.names import Names
from .._tables.runs import Runs
from .._tables.table import Integers, Table


def group_columns(table: Table, column: str | None) -> list[int]:
    return [] if column is None else Names(table).select([column], "--groups")


def mere_labels(table: Table, columns: list[int], runs: Runs) -> list[int]:
    """Those among the runs' inputs that only number the groups: whole numbers, without which the
    runs still differ. A width or an angle can name the groups and be an input too."""
    labels = []
    for column in columns:
        if (name := table.names[column]) not in runs.input_names or len(runs.input_names) < 2:
            continue
        k = runs.input_names.index(name)
        without, whole = (len(np.unique(x, axis=0)) for x in (np.delete(runs.x, k, 1), runs.x))
        if without == whole and np.all(runs.x[:, k] % 1 == 0):
            labels.append(column)
    return labels


def read_groups(table: Table, columns: list[int], rows: Integers) -> list[list[str | float]]:
    """The labels of the runs in these rows."""
    cells = [table.cells(column) for column in columns]
    labels = []
    for row in rows.tolist():
        labels.append([own[row] for own in cells])
        for column, label in zip(columns, labels[-1], strict=True):
            if label != label:
                raise ValueError(f"{table.where(row, column)}: the run's group is empty")
    return labels
