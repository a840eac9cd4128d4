"""Match the names that people type to the columns of a table."""

import csv
import difflib
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence

from .brackets import enclosed
from .table import Table, listing

UNIT_SUFFIX = r"\s*(?:[(（][^()]*[)）]|\[[^\[\]]*\])"
_Index = tuple[Callable[[str], str], dict[str, list[int]]]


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
        own = self._index([(name, (i,)) for i, name in enumerate(table.names)])
        aliases = self._index(list(table.aliases.items()))
        self._rules = [(key, b | a) for (key, a), (_, b) in zip(own, aliases, strict=True)]

    @staticmethod
    def _index(entries: list[tuple[str, tuple[int, ...]]]) -> list[_Index]:
        bare = [(without_unit(name), columns) for name, columns in entries]
        indexes: list[_Index] = []
        keys: list[Callable[[str], str]] = [str, squeeze, squeeze, fold, fold]
        for key, names in zip(keys, (entries, entries, bare, entries, bare), strict=True):
            index: dict[str, list[int]] = {}
            for name, columns in names:
                index.setdefault(key(name), []).extend(columns)
            indexes.append((key, index))
        return indexes

    def matches(self, name: str) -> list[int]:
        for key, index in self._rules:
            if found := index.get(key(name)):
                return found
        # "E (GPa)" finds a plain "E", but never "E (MPa)".
        for key, index in (self._rules[1], self._rules[3]):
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
            causes = (note for note in table.notes if re.search("one (name|row) a ", note))
            cause = "".join(f" ({note.removeprefix('warning: ')})" for note in causes)
            raise ValueError(
                f"{table.source}: no column is named {name!r}{hint}; "
                f"the columns are {listing(table.names, 25)}{cause}"
            )
        return found[0]

    def select(self, wanted: Sequence[str], option: str) -> list[int]:
        """Columns by name, by number from 1, or by a pattern with * and ?."""
        # C* means the results CL and CD, not the parameter Chord.
        hidden = self.table.parameters if option == "--outputs" else ()
        columns = [column for name in wanted for column in self._expand(name, hidden)]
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

    def _expand(self, name: str, hidden: Collection[str]) -> list[int]:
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
            found = [i for i, other in enumerate(names) if glob.fullmatch(squeeze(other))]
            found = [i for i in found if names[i] not in hidden]
            # A complex column is known only by its alias. Others have a name to match first.
            aliases = [pair for pair in self.table.aliases.items() if len(pair[1]) > 1 or not found]
            found += [i for other, own in aliases if glob.fullmatch(squeeze(other)) for i in own]
            if found:
                return list(dict.fromkeys(found))
        elif tuple(found := self.matches(name)) in self.table.aliases.values():
            return found
        return [self.one(name)]


def split_names(text: str, table: Table) -> list[str]:
    """Split an option at its commas, except those in quotes, brackets or a column's name."""
    names = Names(table)
    pieces = next(csv.reader([text.replace("\n", " ")], skipinitialspace=True), [])
    inside, split = enclosed(pieces), pieces
    # A header such as "position (x,y)" over two columns leaves half a bracket in each name.
    if not all(names.matches(split[j]) for i in inside for j in (i - 1, i)):
        pieces = []
        for i, piece in enumerate(split):
            pieces.append(f"{pieces.pop()},{piece}" if i in inside else piece)
    longest = 1 + max(name.count(",") for name in (*table.names, *table.aliases))
    result, start = [], 0
    while start < len(pieces):
        ends = range(min(len(pieces), start + longest), start + 1, -1)
        found = (names.matches(",".join(pieces[start:end])) for end in ends)
        end, columns = next(
            (pair for pair in zip(ends, found, strict=True) if pair[1]), (start + 1, [])
        )
        joined = ",".join(pieces[start:end]).strip()
        if "," in joined:
            columns = names.matches(joined)
        result.append(table.names[columns[0]] if len(columns) == 1 else joined)
        start = end
    return [name for name in result if name]
