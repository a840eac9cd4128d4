"""Tecplot's ASCII format, which SU2 and many other flow solvers write."""

import math
import re
from dataclasses import dataclass, field

from .cells import is_text
from .dialects import curve_title
from .table import Row, check_shape

_FLAGS = re.IGNORECASE | re.MULTILINE
_SIGN = re.compile(
    r'^[ \t]*(?:(?:TITLE *= *"[^"\n]*"[ ,]*)?VARIABLES *=|ZONE +(?:[TIN]|F) *=)', _FLAGS
)
_RECORD = re.compile(
    r"(?:title|variables|filetype)\s*=|(?:zone|text|geometry|(?:dataset|var)?auxdata)\b", _FLAGS
)
_SETTING = re.compile(r"""\b(\w++)\s*=\s*(?:"([^"]*)"|'([^']*)'|(\([^)]*\)|[^\s,]++))""")
_NAME = re.compile(r""""([^"]*)"|'([^']*)'|((?:[^\s,"\\(\[]|\([^()]*\)|\[[^\[\]]*\])++)""")
_DATA_SET = re.compile(r'title *= *"([^"]*)"|datasetauxdata +(.*)', re.IGNORECASE)
_HEAD = 2**16


@dataclass
class _Zone:
    line: int
    heading: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


def read_tecplot(source: str, text: str) -> list[Row] | None:
    """The names, each zone's title as a comment, and the points; None for another format."""
    if not _SIGN.search(text[:_HEAD]):
        return None
    check_shape(source, text.count("\n"), 1)
    headers: list[Row] = []
    zones = [_Zone(0)]
    naming = False
    for number, line in enumerate(text.split("\n"), 1):
        zones[-1].rows += [Row(number, [own], True, own) for own in _of_the_data_set(line.strip())]
        line = re.sub(r'^title *= *"[^"]*"[ ,]*(?=variables)', "", line.strip(), flags=_FLAGS)
        cells = line.replace(",", " ").split()
        if not cells or line.startswith("#"):
            zones[-1].rows += [Row(number, [line[1:]], True, line[1:])] * bool(cells)
        elif record := _RECORD.match(line):
            naming = record[0].lower().startswith("variables")
            if naming:
                headers.append(Row(number, _names(line[record.end() :])))
            if naming or record[0].lower() == "zone":
                zones.append(_Zone(number))
            if record[0].lower() in ("zone", "auxdata"):
                zones[-1].heading.append(line)
        elif not is_text(cells[0].rpartition("*")[2]):
            zones[-1].rows.append(Row(number, cells, False, line))
            naming = False
        elif naming and (line[0] in "\"'" or not headers[-1].cells):
            headers[-1].cells.extend(_names(line))
        elif "=" in line:
            zones[-1].heading.append(line)
        elif not any(not row.comment for zone in zones for row in zone.rows):
            return None  # a title that only looks like Tecplot's, above a header
        else:
            zones[-1].rows.append(Row(number, [line], False, line))
    rows = list(headers)
    for zone in zones:
        names = next((own.cells for own in reversed(headers) if own.line <= zone.line), [])
        rows += _zone_rows(f"{source}, line {zone.line}", zone, len(names))
    return sorted(rows, key=lambda row: row.line)


def _of_the_data_set(line: str) -> list[str]:
    """Its title or a parameter. They change where files were joined."""
    if not (found := _DATA_SET.match(line)):
        return []
    return [curve_title("title", found[1])] if found[1] else [found[2]] if found[2] else []


def _names(text: str) -> list[str]:
    if "," in text and not re.search("""["'(\\[]""", text):
        return [name.strip() for name in text.split(",") if name.strip()]
    return ["".join(forms).strip() for forms in _NAME.findall(text)]


def _zone_rows(place: str, zone: _Zone, width: int) -> list[Row]:
    heading = " ".join(zone.heading)
    settings = {key.upper(): "".join(forms) for key, *forms in _SETTING.findall(heading)}
    if re.search("CELLCENTERED|VARSHARELIST|PASSIVEVARLIST", heading, re.IGNORECASE):
        raise ValueError(
            f"{place}: the zone has cell-centred, shared or passive variables; "
            "write every variable at every point"
        )
    parameters = re.findall(
        r'(?:AUXDATA +|(?=SOLUTIONTIME))(\S+? *= *"?[^\s,"]+"?)', heading, _FLAGS
    )
    titles = [curve_title("zone", settings["T"])] if settings.get("T") else []
    rows = [Row(zone.line, [text], True, text) for text in (*titles, *parameters)]
    rows += [row for row in zone.rows if row.comment]
    return rows + _points(place, [row for row in zone.rows if not row.comment], settings, width)


def _points(place: str, rows: list[Row], settings: dict[str, str], width: int) -> list[Row]:
    """One row a point, however the values are packed and wrapped. Connectivity is left out."""
    sizes = [settings[key] for key in "IJK" if key in settings]
    packing = (settings.get("DATAPACKING", "") + settings.get("F", "")).upper()
    nodes = settings.get("NODES", settings.get("N"))
    if not width and "BLOCK" in packing:
        raise ValueError(f"{place}: a zone in blocks needs a VARIABLES line above it")
    if not width or not all(re.fullmatch("[0-9]{1,9}", size) for size in [*sizes, nodes or "1"]):
        return rows
    count = int(nodes) if nodes else math.prod(map(int, sizes)) if sizes else 0
    check_shape(place, count, width)
    values: list[tuple[int, str]] = []
    for row in rows:
        for cell in row.cells:
            repeat = re.fullmatch(r"([0-9]{1,9})\*(.+)", cell)
            room = max(1, count * width + 1 - len(values))
            values += [(row.line, repeat[2] if repeat else cell)] * (
                min(int(repeat[1]), room) if repeat else 1
            )
    if not count and "BLOCK" not in packing:
        return rows
    if len(values) != count * width and not (nodes and len(values) > count * width):
        if "BLOCK" not in packing and not nodes and all(len(row.cells) == width for row in rows):
            return rows  # a run that stopped early, or went on
        raise ValueError(
            f"{place}: the zone has {len(values)} values, "
            f"but {count} points of {width} variables need {count * width}"
        )
    across, down = (count, 1) if "BLOCK" in packing else (1, width)
    return [
        Row(values[i * down][0], [values[i * down + j * across][1] for j in range(width)])
        for i in range(count)
    ]
