"""Named arrays, as in a NumPy archive: each array gives one column or several."""

import io
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .cells import parse_column
from .table import Table, check_shape, listing

Arrays: TypeAlias = dict[str, NDArray[Any]]
LABELS = ("names", "columns", "colheaders")  # the last as MATLAB's importdata has it


def read_archive(source: str, data: bytes) -> Table:
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            arrays = {name: np.asarray(archive[name]) for name in archive.files}
    except Exception as error:  # damage surfaces as zip, zlib, memory and value errors alike
        raise ValueError(f"{source}: cannot read the archive: {error}") from error
    return table_of_arrays(source, arrays)


def table_of_arrays(source: str, arrays: Arrays, labels: Sequence[str] = ()) -> Table:
    scalars = [name for name, array in arrays.items() if array.ndim == 0]
    arrays = {name: array for name, array in arrays.items() if array.ndim}
    labels = list(labels) or take_labels(arrays)
    lengths = {len(array) for array in arrays.values()}
    if len(lengths) != 1 or 0 in lengths:
        shapes = listing(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"{source}: every array needs one row a run, but there are: {shapes}")
    (count,) = lengths
    check_shape(source, count, sum(array.size for array in arrays.values()) // count)
    gradients = arrays.pop("gradients") if {"x", "y", "gradients"} <= set(arrays) else None
    columns = [pair for name, array in arrays.items() for pair in _columns(source, name, array)]
    if gradients is not None:
        columns += _gradient_columns(source, arrays["x"], arrays["y"], gradients)
    if not columns:
        raise ValueError(f"{source}: the arrays have no columns")
    check_shape(source, count, len(columns))
    spelt = {i: _cells(own) for i, (_, own) in enumerate(columns) if own.dtype.kind not in "biuf"}
    with np.errstate(all="ignore"):  # a signalling NaN is a NaN
        parsed = [
            parse_column(spelt[i], ".") if i in spelt else (column.astype(float), {})
            for i, (_, column) in enumerate(columns)
        ]
    names = labels or [name for name, _ in columns]
    return Table(
        source,
        names=names,
        values=np.column_stack([values for values, _ in parsed]),
        lines=np.arange(1, count + 1, dtype=np.int64),
        text={i: text for i, (_, text) in enumerate(parsed) if text},
        notes=[f"ignored single values: {listing(scalars)}"] if scalars else [],
        spelt=dict(spelt),
        aliases={} if labels else _whole_arrays(source, arrays),
    )


def _whole_arrays(source: str, arrays: Arrays) -> dict[str, tuple[int, ...]]:
    """The name of a matrix or a complex array stands for all its columns."""
    found, first = {}, 0
    for name, array in arrays.items():
        count = sum(1 for _ in _columns(source, name, array))
        if count > 1 and not array.dtype.names:
            found[name] = tuple(range(first, first + count))
        first += count
    return found


def _cells(column: NDArray[Any]) -> list[str]:
    if column.dtype.kind == "U" and column.itemsize:  # NumPy does not check its characters
        data, size = column.astype(column.dtype.newbyteorder("<")).tobytes(), column.itemsize
        pieces = (data[start : start + size] for start in range(0, len(data), size))
        return [piece.decode("utf-32-le", "replace").rstrip("\0").strip() for piece in pieces]
    cells = column.tolist() if column.dtype.kind in "SV" else column.astype(str).tolist()
    return [(c.decode(errors="replace") if isinstance(c, bytes) else c).strip() for c in cells]


def take_labels(arrays: Arrays) -> list[str]:
    """Remove and return the column names stored beside a lone matrix."""
    for key in LABELS:
        if len(arrays) == 2 and key in arrays and arrays[key].dtype.kind in "US":
            matrix = next(array for name, array in arrays.items() if name != key)
            plain = matrix.ndim == 2 and matrix.dtype.kind != "c" and not matrix.dtype.names
            if plain and matrix.shape[1:] == arrays[key].shape:
                return _cells(arrays.pop(key))
    return []


def _columns(source: str, name: str, array: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _columns(source, field, array[field])
    elif array.dtype.kind == "c":
        yield from _columns(source, f"re_{name}", array.real)
        yield from _columns(source, f"im_{name}", array.imag)
    elif array.ndim == 1 or array.shape[1:] == (1,):
        yield name, array.ravel()
    elif array.ndim == 2:
        yield from ((f"{name}{i}", column) for i, column in enumerate(array.T, 1))
    else:
        raise ValueError(f"{source}: array {name} has shape {array.shape}, not one or two axes")


def _gradient_columns(
    source: str, x: NDArray[Any], y: NDArray[Any], gradients: NDArray[Any]
) -> list[tuple[str, NDArray[Any]]]:
    inputs = [name for name, _ in _columns(source, "x", x)]
    outputs = [name for name, _ in _columns(source, "y", y)]
    shape = (len(x), len(outputs), len(inputs))
    if gradients.dtype.kind not in "iuf" or gradients.squeeze().shape != tuple(
        size for size in shape if size != 1
    ):
        raise ValueError(f"{source}: gradients must be real, of shape {shape}")
    names = [f"d{output}/d{name}" for output in outputs for name in inputs]
    return list(zip(names, gradients.reshape(len(x), -1).T, strict=True))
