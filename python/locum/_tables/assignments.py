"""Text of the form name=value, as solvers write it in titles and column names."""

import re
from typing import NamedTuple

from .cells import is_unit
from .units import NUMBER

_LONGEST_NAME = 80
_NAME = re.compile(
    r"(?<![\w$.])(?:[$]|[^\W\d]/(?=\w$))?"  # HFSS's $w, and ratios such as t/c
    r"[^\W\d][\w.$]*+(?:-[^\W\d]\w*+)*+(?: ?[(\[][^()\[\]=]*[)\]])?$"
)
_LEADING_WORDS = re.compile(r"(?<![\w$.])(?:[^\W\d_]+ ){1,3}$")
_LISTED = re.compile(r"(?:\{|^;) ?([^\W\d_]+ )$")  # {w=1; Mesh Pass=3}
_NO_PART_OF_A_NAME = re.compile(
    r".*\b(?:for|at|with|and|where|step|case|run|zone|block|curve|sweep|design|parameters?) ", re.I
)
_ENDS = r"(?=$|[\s,;|)\]}\"']|[.:](?:\s|$))"
_VALUE = re.compile(
    rf"""\s*+(?:
        '(?P<single>[^'=]*)' | "(?P<double>[^"=]*)"
      | (?P<number>(?>{NUMBER})(?:\ ?\[[^\[\]=]*\]|[^\W\d][\w/^*]*+|[%°][CF]?)?){_ENDS}
      | (?P<word>[^\s,;|=(){{}}\[\]"']++)(?!\s*=)
    )""",
    re.VERBOSE,
)
_SPACED_UNIT = re.compile(r" ([^\s,;|=(){}\[\]\"']++)(?!(?:[(\[][^()\[\]=]*[)\]])?\s*=)")
_MARK = "\0"  # never in a table


class Assignment(NamedTuple):
    name: str
    value: str
    start: int
    end: int


def find_assignments(text: str, *, phrases: bool = False) -> list[Assignment]:
    """With `phrases` a name may be several words, as in "angle of attack = 4"."""
    found: list[Assignment] = []
    for sign in re.finditer(r"(?<![=<>!])=(?!=)", text):
        first = max(found[-1].end if found else 0, sign.start() - _LONGEST_NAME)
        before = text[first : sign.start()].rstrip()
        if not (value := _VALUE.match(text, sign.end())) or not (name := _NAME.search(before)):
            continue
        start, end, written = name.start(), value.end(), value[str(value.lastgroup)]
        if value["number"] and (unit := _SPACED_UNIT.match(text, end)) and _is_named_unit(unit[1]):
            written, end = written + unit[0], unit.end()
        if phrases and text[sign.start() - 1] == " " and re.match(r"[a-z]{3,}\b", name[0]):
            start -= len(_leading_words(before[:start]))
        elif phrases and (listed := _LISTED.search(before[:start])):
            start = listed.start(1)
        found.append(Assignment(before[start:], written.strip(), first + start, end))
    return found


def _is_named_unit(word: str) -> bool:
    return word not in ("1", "-", "–") and is_unit(word)


def _leading_words(text: str) -> str:
    words = _LEADING_WORDS.search(text)
    return _NO_PART_OF_A_NAME.sub("", words[0]) if words else ""


def without_assignments(text: str) -> str:
    """What is left of a name, less the brackets and dashes that only set the assignments off."""
    pieces, position = [], 0
    for found in find_assignments(text):
        pieces.append(text[position : found.start])
        position = found.end
    if not pieces:
        return text
    rest = " ".join(_MARK.join([*pieces, text[position:]]).split())
    rest = re.sub(r"\0(?:[ ,;]*+\0)++", _MARK, rest)
    rest = re.sub(r"@ \d+: \0", _MARK, rest)  # COMSOL numbers its solutions
    rest = re.sub(r" ?[(\[{] ?\0 ?[)\]}]", "", rest)
    rest = re.sub(r"^\0[ ,;:]*|[ ,;:@-]{0,4}\0", "", rest)
    return rest.strip()
