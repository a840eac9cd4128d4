"""Users' arrays, in whatever form, as the float64 matrices that the core takes."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
# Real or complex, as the model's outputs are.
Values = NDArray[Any]


def numeric(value: Any, name: str) -> Values:
    """A float64 or complex128 array; masked and missing entries become NaN."""
    try:
        # NumPy drops the masks of a list's items.
        if isinstance(value, list | tuple) and any(map(np.ma.isMaskedArray, value)):
            value = np.ma.stack(value)
        if np.ma.isMaskedArray(value):
            value = np.where(np.ma.getmaskarray(value), np.nan, np.ma.getdata(value))
        array = np.asarray(value)
        if array.dtype.kind in "Mm":
            raise TypeError("it holds dates or durations")
        return array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None


def reals(value: Any, name: str) -> Floats:
    array = numeric(value, name)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} must be real, not complex")
    return array


def columns(array: Values, name: str) -> Values:
    """An (n,) or (n, k) array as (n, k)."""
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must have one row per sample, not shape {array.shape}")
    return array[:, None] if array.ndim == 1 else array


def split_complex(array: Values) -> Floats:
    """(n, k, ...) complex as (n, 2k, ...) real, each output's parts side by side."""
    parts: Floats = np.stack([array.real, array.imag], axis=2)
    return parts.reshape(array.shape[0], 2 * array.shape[1], *array.shape[2:])


def gradient_array(array: Values, n: int, k: int, d: int) -> Values:
    """Gradients as (n, k, d). They may come without the axes of length 1."""
    allowed: list[tuple[int, ...]] = [(n, k, d)]
    allowed += [(n, d)] * (k == 1) + [(n, k)] * (d == 1) + [(n,)] * (k == d == 1)
    if array.shape not in allowed:
        raise ValueError(
            f"gradients must have shape {(n, d) if k == 1 else (n, k, d)} to match the {n} rows "
            f"of x, not {array.shape}"
        )
    return array.reshape(n, k, d)


def gradient_matrix(gradients: ArrayLike | None, x: Floats, y: Values) -> Floats:
    """Gradients of (n, k) outputs as the core's (n, k·d), or (n, 2k·d) if y is complex."""
    if gradients is None:
        return np.empty((0, 0))
    is_complex = y.dtype.kind == "c"
    array = (numeric if is_complex else reals)(gradients, "gradients")
    (n, d), k = x.shape, y.shape[1]
    array = gradient_array(array, n, k, d)
    if is_complex:
        array = split_complex(array)
    return array.reshape(n, array.shape[1] * d)


def column_names(table: object) -> list[str]:
    """The names that a data frame or series carries; empty if it has none."""
    names = list(getattr(table, "columns", [getattr(table, "name", None)]))
    return [str(name) for name in names] if all(isinstance(n, str) for n in names) else []


def name_list(names: Sequence[str] | None, table: object) -> list[str]:
    if names is None:
        return column_names(table)
    return [names] if isinstance(names, str) else [str(name) for name in names]


def input_index(entry: object, names: Sequence[str], argument: str) -> int:
    """Of an input given by name or number."""
    if isinstance(entry, str) and entry in names:
        return names.index(entry)
    # True and False are more likely a mask than inputs 1 and 0.
    count = 0 if isinstance(entry, bool) else len(names)
    if isinstance(entry, int | np.integer) and -count <= entry < count:
        return int(entry) % len(names)
    listed = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
    raise ValueError(
        f"{argument} must hold names or numbers of the model's inputs ({listed}), not {entry!r}"
    )


def number_list(value: ArrayLike | None, name: str) -> list[float]:
    """A number or a vector as a list; None is the empty list, which means "choose for me"."""
    if value is None:
        return []
    array = reals(value, name)
    if array.ndim > 1 or array.size == 0:
        raise ValueError(f"{name} must be a number or a vector, not shape {array.shape}")
    return [float(entry) for entry in array.ravel()]


def real_number(value: object, name: str) -> float:
    array = reals(value, name)
    if value is None or array.ndim != 0:
        raise ValueError(f"{name} must be one number, not {value!r}")
    return float(array)


def whole_number(value: Any, name: str, least: int = -(2**31), most: int = 2**31 - 1) -> int:
    if not isinstance(value, numbers.Real) or not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    number = int(value) if isinstance(value, numbers.Integral) else int(float(value))
    if not least <= number <= most:
        limit = f"at least {least}" if number < least else f"at most {most}"
        raise ValueError(f"{name} must be {limit}, not {number}")
    return number


def intervals(bounds: ArrayLike, name: str = "bounds") -> list[tuple[float, float]]:
    """One (low, high) pair per axis; a lone pair is one axis."""
    array = np.atleast_2d(reals(bounds, name))
    if array.ndim != 2 or array.shape[1] != 2 or len(array) == 0:
        raise ValueError(f"{name} must be one (low, high) pair per axis, not shape {array.shape}")
    return [(float(low), float(high)) for low, high in array]


def label_numbers(labels: Any, name: str) -> list[int]:
    """A label a row, of any kind, as numbers in order of first appearance."""
    if labels is None:
        return []
    array = np.asarray(labels, dtype=object)
    if array.ndim == 0 or array.size == 0:
        raise ValueError(f"{name} must have one label per row, not be {labels!r}")
    seen: dict[tuple[Any, ...], int] = {}
    rows = [tuple(row) for row in array.reshape(len(array), -1)]
    for number, row in enumerate(rows):
        if any(str(label) in ("None", "nan", "<NA>", "NaT") for label in row):
            raise ValueError(f"{name} must have a label in every row, but row {number} has none")
    return [seen.setdefault(row, len(seen)) for row in rows]
