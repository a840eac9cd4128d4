"""Match the names that people type to the columns of a table."""

import csv
import difflib
import re
import unicodedata
from collections.abc import Callable, Sequence

from .table import Table, listing

UNIT_SUFFIX = r"\s*(?:[(（][^()]*[)）]|\[[^\[\]]*\])"


def squeeze(name: str) -> str:
    """A name without spacing, visible or not."""
    return re.sub(r"[\s\u200b-\u200d\u2060]", "", unicodedata.normalize("NFKC", name))


def fold(name: str) -> str:
    return squeeze(name).casefold().replace("_", "")


def without_unit(name: str) -> str:
    return re.sub(UNIT_SUFFIX + "$", "", name) or name


class Names:
    """Finds columns by the strictest rule that matches, so that t and T stay apart."""

    def __init__(self, table: Table) -> None:
        self.table = table
        bare = [without_unit(name) for name in table.names]
        rules: list[tuple[Callable[[str], str], list[str]]] = [
            (str, table.names),
            (squeeze, table.names),
            (squeeze, bare),
            (fold, table.names),
            (fold, bare),
        ]
        self._indexes: list[tuple[Callable[[str], str], dict[str, list[int]]]] = []
        for key, names in rules:
            index: dict[str, list[int]] = {}
            for column, name in enumerate(names):
                index.setdefault(key(name), []).append(column)
            self._indexes.append((key, index))

    def matches(self, name: str) -> list[int]:
        for key, index in self._indexes:
            if found := index.get(key(name)):
                return found
        # "E (GPa)" finds a plain "E", but never "E (MPa)".
        for key, index in (self._indexes[1], self._indexes[3]):
            if found := index.get(key(without_unit(name))):
                return found
        return []

    def one(self, name: str) -> int:
        table, found = self.table, self.matches(name)
        if len(found) > 1:
            raise ValueError(
                f"{table.source}: {name!r} matches columns {listing(i + 1 for i in found)} "
                f"({listing(table.names[i] for i in found)}); rename one, or give its number"
            )
        if not found:
            # A unit in common does not make two names alike.
            bare = {without_unit(other): other for other in table.names}
            close = difflib.get_close_matches(without_unit(name), bare, 1)
            hint = f" (did you mean {bare[close[0]]!r}?)" if close else ""
            raise ValueError(
                f"{table.source}: no column is named {name!r}{hint}; "
                f"the columns are {listing(table.names, 25)}"
            )
        return found[0]

    def select(self, wanted: Sequence[str], option: str) -> list[int]:
        """Columns by name, by number from 1, or by a pattern with * and ?."""
        columns = [column for name in wanted for column in self._expand(name)]
        if not columns:
            raise ValueError(f"{self.table.source}: {option} names no column")
        self.require_distinct(columns, option)
        return columns

    def require_distinct(self, columns: Sequence[int], what: str) -> None:
        seen: set[str] = set()
        for column in columns:
            name = self.table.names[column]
            if name in seen:
                raise ValueError(
                    f"{self.table.source}, column {column + 1}: {name!r} appears twice in {what}"
                )
            seen.add(name)

    def _expand(self, name: str) -> list[int]:
        names = self.table.names
        if not self.matches(name):
            if name.strip().isdecimal():
                if not 1 <= int(name) <= len(names):
                    raise ValueError(
                        f"{self.table.source}: no column {int(name)}; there are {len(names)}"
                    )
                return [int(name) - 1]
            pattern = re.escape(squeeze(name)).replace(r"\*", ".*").replace(r"\?", ".")
            glob = re.compile(pattern, re.IGNORECASE)
            if found := [i for i, other in enumerate(names) if glob.fullmatch(squeeze(other))]:
                return found
        return [self.one(name)]


def split_names(text: str, table: Table) -> list[str]:
    """Split an option at its commas, except those inside quotes or the name of a column."""
    names = Names(table)
    pieces = next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])
    longest = 1 + max(name.count(",") for name in table.names)
    result, start = [], 0
    while start < len(pieces):
        ends = range(min(len(pieces), start + longest), start + 1, -1)
        found = (names.matches(",".join(pieces[start:end])) for end in ends)
        end, columns = next(
            (pair for pair in zip(ends, found, strict=True) if pair[1]), (start + 1, [])
        )
        joined = ",".join(pieces[start:end]).strip()
        result.append(table.names[columns[0]] if len(columns) == 1 else joined)
        start = end
    return [name for name in result if name]
