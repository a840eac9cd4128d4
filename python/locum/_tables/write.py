"""Write files whole or not at all."""

import operator
import os
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._levels import Categories
from .cells import is_number, protect_name
from .table import FilePath


def write_atomically(path: FilePath, data: bytes) -> None:
    """Write as a model is saved: in one step, keeping the file's owner, permissions and links."""
    # The path may lead to standard output, where what was printed must come first.
    with suppress(AttributeError, OSError, ValueError):
        sys.stdout.flush()
    try:
        _core.write_atomically(Path(path), data)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ValueError(f"{os.fspath(path)}: cannot write it: {error.strerror}") from error


def write_csv(
    path: FilePath | None,
    names: Sequence[str],
    values: ArrayLike,
    categories: Categories | None = None,
) -> None:
    """Write real (n, len(names)) values exactly; None or "-" is standard output.

    In the columns of `categories`, a level's name is written for its number.
    """
    array = np.asarray(values)
    if array.ndim != 2 or array.shape[1] != len(names) or np.iscomplexobj(array):
        raise ValueError(
            f"values must be real, of shape (n, {len(names)}), not {array.dtype} {array.shape}"
        )
    lines = [",".join(_quote(protect_name(name)) for name in names)]
    writers: list[Callable[[float], str]] = [repr] * len(names)
    for column, category in (categories or {}).items():
        cells = {number: _level_cell(name) for name, number in category.levels.items()}
        writers[column] = cells.__getitem__
    lines += [",".join(map(operator.call, writers, row)) for row in array.astype(float).tolist()]
    text = "\n".join(lines) + "\n"
    if path is None or os.fspath(path) == "-":
        _write_standard_output(text)
    else:
        # Without a byte-order mark, Excel reads UTF-8 as the local code page.
        write_atomically(path, text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _level_cell(name: str) -> str:
    return _quote(name if is_number(name) or name.lower() == "none" else protect_name(name))


def _write_standard_output(text: str) -> None:
    """UTF-8 whatever the locale, which may be unable to spell a name."""
    if text.isascii() or not hasattr(sys.stdout, "buffer"):
        sys.stdout.write(text)
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())


def _quote(cell: str) -> str:
    """Quote a cell that holds any delimiter, or begins like a comment."""
    if re.search(r'[,;|"\s#!]|^(%|//|sep=)', cell, re.IGNORECASE):
        return '"' + cell.replace('"', '""') + '"'
    return cell
