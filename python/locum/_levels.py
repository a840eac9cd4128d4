"""Categories: from the names of their levels to the numbers that the core takes."""

import math
import numbers
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Floats, Values, columns, reals

MOST_LISTED = 20
# With fewer runs, a different level in each may be meant.
FEWEST_TO_SHOW_AN_ID = 8


def number_in(entry: object) -> float | None:
    """The number that an entry is or spells."""
    if isinstance(entry, str | numbers.Real | np.bool_):
        with suppress(ValueError):
            return float(entry)
    return None


def number_name(number: float) -> str:
    return repr(float(number) + 0.0).removesuffix(".0")


def is_absent(entry: object) -> bool:
    if isinstance(entry, str):
        return entry.strip() in ("", "nan")
    return str(entry) in ("None", "nan", "<NA>", "NaT", "--")


def is_word(entry: object) -> bool:
    return isinstance(entry, str) and number_in(entry) is None and not is_absent(entry)


def listed(names: Iterable[str]) -> str:
    every = list(names)
    return ", ".join(every[:MOST_LISTED]) + ", ..." * (len(every) > MOST_LISTED)


class Category(NamedTuple):
    """An input's name, and the number of each of its levels."""

    name: str
    levels: Mapping[str, float]

    def number(self, entry: object, where: str = "") -> float:
        """Of a level given by its name or its number. Text is always a name."""
        if isinstance(entry, str) and entry in self.levels:
            return self.levels[entry]
        if is_absent(entry):
            raise ValueError(f"input {self.name} is categorical, and its level is missing{where}")
        number = number_in(entry)
        if number is not None and not isinstance(entry, str) and number in self.levels.values():
            return number
        for name, own in self.levels.items():
            if number is not None and number_in(name) == number:
                return own
        shown = repr(str(entry)) if number is None else number_name(number)
        raise ValueError(
            f"{shown}{where} is not a level of input {self.name}; its levels are "
            + listed(self.levels)
        )

    def numbers(self, entries: Any, argument: str) -> Floats:
        given = np.asarray(entries, dtype=object)
        found = np.empty(given.size)
        seen: dict[tuple[type, str], float] = {}
        for row, entry in enumerate(given.flat):
            if (key := (type(entry), str(entry))) not in seen:
                seen[key] = self.number(entry, f" in row {row} of {argument}")
            found[row] = seen[key]
        return found.reshape(given.shape)

    def name_of(self, number: float) -> str:
        return next(name for name, own in self.levels.items() if own == number)

    def chosen(self, entry: Any, argument: str) -> Floats:
        """The levels that one level, a list of them or a (low, high) pair of numbers stands for."""
        every = np.array(list(self.levels.values()))
        if entry is None:
            return every
        entries = np.asarray(entry, dtype=object).ravel().tolist()
        if len(entries) == 2 and all(isinstance(end, numbers.Real) for end in entries):
            found: Floats = every[(every >= entries[0]) & (every <= entries[1])]
        else:
            found = np.unique([self.number(level, f" in {argument}") for level in entries])
        if len(found) == 0:
            raise ValueError(f"{argument} holds none of the levels {listed(self.levels)}")
        return found


Categories = Mapping[int, Category]


def numbered(name: str, levels: Sequence[str]) -> Category:
    return Category(name, {level: float(number) for number, level in enumerate(levels)})


def lookalikes(name: str, levels: Iterable[str]) -> list[str]:
    """Warnings of levels that may be one, typed in two ways."""
    alike: dict[str, list[str]] = {}
    for level in levels:
        key = "".join(unicodedata.normalize("NFKC", level).casefold().split()).rstrip(".")
        alike.setdefault(key, []).append(repr(level))
    return [
        f"{' and '.join(group)} are taken as different levels of {name}; is one a slip?"
        for key, group in alike.items()
        # Single letters often differ by case on purpose.
        if len(group) > 1 and len(key) > 1
    ]


def entries_of(points: Any, categories: Categories, argument: str) -> Values:
    """Points as an array: of objects, if they may hold the names of levels."""
    if not categories or (isinstance(points, np.ndarray) and points.dtype.kind not in "OU"):
        return reals(points, argument)
    return np.asarray(points, dtype=object)


def as_numbers(entries: Values, categories: Categories, argument: str) -> Floats:
    """(m, d) entries, with each level as its number."""
    if entries.dtype != object:
        return entries
    points = np.empty(entries.shape)
    for axis, column in enumerate(entries.T):
        own = categories.get(axis)
        points[:, axis] = own.numbers(column, argument) if own else reals(column, argument)
    return points


def with_names(points: Floats, categories: Categories) -> Values:
    """The reverse. NaN stays NaN."""
    if not categories:
        return points
    entries = points.astype(object)
    for axis, category in categories.items():
        names = {number: name for name, number in category.levels.items()}
        entries[:, axis] = [names.get(number, math.nan) for number in points[:, axis].tolist()]
    return entries


def _holds_words(x: Any) -> bool:
    with suppress(ValueError):
        reals(x, "x")
        return False
    with suppress(TypeError, ValueError):
        return any(map(is_word, np.asarray(x, dtype=object).flat))
    return False


def training_entries(x: Any) -> Values:
    """(n, d) inputs: of objects if there is text among them."""
    return columns(np.asarray(x, dtype=object) if _holds_words(x) else reals(x, "x"), "x")


def typed_categories(x: Any) -> dict[int, list[Any]]:
    """The columns of a data frame or series whose type is categorical, and their levels."""
    types = x.dtypes if hasattr(x, "columns") and hasattr(x, "dtypes") else [getattr(x, "dtype", 0)]
    return {
        axis: list(kind.categories)
        for axis, kind in enumerate(types)
        if hasattr(kind, "ordered") and kind.categories is not None
    }


def has_categories(x: Any) -> bool:
    return bool(typed_categories(x)) or _holds_words(x)


def _level_name(entry: object) -> str:
    number = None if isinstance(entry, str) else number_in(entry)
    return str(entry) if number is None else number_name(number)


def _unambiguous(names: list[str]) -> list[str]:
    """In this order, except that a name such as "2" is level 2, so that 2 has one meaning."""
    places = {n: name for name in names if (n := number_in(name)) in range(len(names))}
    others = iter(name for name in names if name not in places.values())
    return [places.get(place) or next(others) for place in range(len(names))]


def _require_a_category(entries: list[Any], name: str) -> None:
    """Refuse text that is more likely a slip or a remark."""
    words = [row for row, entry in enumerate(entries) if is_word(entry)]
    remedy = "name it in categorical= if it is a category"
    if len(words) < len(entries):
        raise ValueError(
            f"x must be numbers or text in each column, but input {name} has both, such as "
            f"{str(entries[words[0]])!r} in row {words[0]}; correct that, or {remedy}"
        )
    if len(set(entries)) == len(entries) >= FEWEST_TO_SHOW_AN_ID:
        raise ValueError(
            f"input {name} has different text in every row of x, as an id or a comment does; "
            f"leave it out, or {remedy}"
        )


def find_levels(
    entries: Values, inputs: Sequence[str], declared: Collection[int], orders: Mapping[int, Any]
) -> tuple[Floats, dict[int, list[str]]]:
    """Training inputs as numbers, and the names of the levels of each input that holds text.

    A category of numbers keeps them. `orders` has the levels of those whose order is given.
    """
    points, levels = np.empty(entries.shape) if entries.dtype == object else entries, {}
    for axis, name in enumerate(inputs):
        if entries.dtype != object and axis not in declared:
            continue
        column = entries[:, axis].tolist()
        has_words = any(map(is_word, column))
        gaps = [row for row, entry in enumerate(column) if is_absent(entry)]
        if gaps and (has_words or axis in declared):
            raise ValueError(
                f"input {name} is categorical, and its level is missing in row {gaps[0]} of x"
            )
        if has_words:
            if axis not in declared:
                _require_a_category(column, name)
            names = [_level_name(entry) for entry in column]
            order = [_level_name(level) for level in orders.get(axis, sorted(set(names)))]
            levels[axis] = _unambiguous(order)
            points[:, axis] = numbered(name, levels[axis]).numbers(names, "x")
        elif entries.dtype == object:
            points[:, axis] = reals(column, "x")
    return points, levels


def bounds_and_levels(bounds: Any) -> tuple[Any, dict[int, list[str]]]:
    """A study's bounds with each list of names replaced by the range of their numbers."""
    if not isinstance(bounds, list | tuple):
        return bounds, {}
    ranges, levels = list(bounds), {}
    for axis, entry in enumerate(bounds):
        if not (isinstance(entry, list | tuple | np.ndarray) and any(map(is_word, entry))):
            continue
        if not all(isinstance(name, str) and not is_absent(name) for name in entry):
            raise ValueError(f"bounds must give input {axis} a (low, high) pair, or names only")
        levels[axis], ranges[axis] = [str(name) for name in entry], (0, len(entry) - 1)
        for place, name in enumerate(levels[axis]):
            if number_in(name) in range(len(entry)) and number_in(name) != place:
                raise ValueError(
                    f"the level {name!r} of input {axis} would be taken for level number {name}; "
                    "put a letter in its name"
                )
    return ranges, levels
