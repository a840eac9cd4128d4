"""Rewrite the punctuation of Fluent, OpenFOAM and ngspice as plain columns, line for line."""

import re

from .parameters import label_in

_FLUENT_NAMES = re.compile(r'^\((?:labels +)?((?:"[^"\n]*" *){2,})\)[ \t]*$', re.MULTILINE)
_FLUENT_CURVE = re.compile(r'^\(\(xy/key/label +"([^"\n]*)"\).*', re.MULTILINE)
_NGSPICE = re.compile(r"^Index +\S.*\n-{20}", re.MULTILINE)
_FOAM_HEADER = re.compile(r"^#[ \t]*Time\b.*", re.MULTILINE)
_FOAM_VECTOR = re.compile(r"^[ \t]*\d\S*[ \t]+(?:[^\s(]+[ \t]+)*+\(+[-\d]\S* [-\d]", re.MULTILINE)
_HEAD = 2**16


def curve_title(kind: str, title: str) -> str:
    """The title as a line that gives parameters, or failing that a label."""
    return title if "=" in title or label_in(title) else f"{kind}: {title}"


def plain_text(text: str) -> str:
    head = text[:_HEAD]
    if names := _FLUENT_NAMES.search(head):
        return _fluent(text, names)
    if _NGSPICE.search(head):
        # Names are parted by spaces, but cells by tabs, and so are the parts of a complex one.
        text = re.sub(r"^Index ", '"#"   ', text, flags=re.MULTILINE)  # it restarts with each run
        return re.sub(r"(?<=\d),[ \t]+", ",", text).replace("\t", "  ").replace("\f", "")
    if (header := _FOAM_HEADER.search(head)) and _FOAM_VECTOR.search(head):
        return _openfoam(text, header[0])
    return text


def _fluent(text: str, names: re.Match[str]) -> str:
    """Report files and XY plots. The titles above the names look like names too."""
    text = "\n" * text.count("\n", 0, names.start()) + text[names.start() :]
    text = _FLUENT_NAMES.sub(r"\1", text)
    text = _FLUENT_CURVE.sub(lambda curve: "# " + curve_title("curve", curve[1]), text)
    return re.sub(r"^ *(?:\)|\((?:title|xy/).*)$", "", text.replace("\t", " "), flags=re.MULTILINE)


def _openfoam(text: str, header: str) -> str:
    """Each component of a vector in brackets is a column."""
    names = re.sub(
        r"\b(\w++)\(([\w ,]*+)\)",  # forces(pressure viscous), each of which is a vector
        lambda group: " ".join(
            f"{group[1]}_{part}_{axis}" for part in re.findall(r"\w+", group[2]) for axis in "xyz"
        ),
        header,
    )
    plain = str.maketrans("()\t", "   ")
    return "\n".join(
        line if line.startswith("#") and line != names else line.translate(plain)
        for line in text.replace(header, names).split("\n")
    )
