"""Files that are known not to be a table of runs, and what to do with each."""

import re

_LIST_THEM = "list one file a design in a table, beside the design's inputs (length,gap,file)"
_AS_TOUCHSTONE = f"export each design as a Touchstone file, and {_LIST_THEM}"
_AS_CSV = "export the runs as CSV, one a row"
_UNPACK = "unpack it first"

_SIGNATURES = {
    b"\xd0\xcf\x11\xe0": ("an old or encrypted Excel file", "save it as .xlsx or CSV"),
    b"\x1f\x8b": ("a gzip file", _UNPACK),
    b"\xfd7zXZ": ("an xz file", _UNPACK),
    b"#!TDV": ("a binary Tecplot file", "write it as ASCII"),
    b"ARROW1": ("an Arrow or Feather file", "save it as Parquet or CSV"),
    b"SQLite format 3": ("an SQLite database", _AS_CSV),
    b"\x93NUMPY": ("a lone NumPy array", "save it with numpy.savez"),
    b"%PDF-": ("a PDF document", _AS_CSV),
}
_TEXTS = [
    (re.compile(pattern, re.MULTILINE), what, advice)
    for pattern, what, advice in (
        (r"^CITIFILE +[A-Z]\.\d", "a CITIfile", _AS_TOUCHSTONE),
        (
            r"(?i)^ *BEGIN[ \t]+\S+[ \t]*\n(?:[ \t]*(?:[!#].*)?\n){0,20} *%",
            "an MDIF file",
            _AS_TOUCHSTONE,
        ),
        (r"\ATitle:.*\n(?:.*\n){0,3}Plotname:", "a SPICE raw file", "export the traces as text"),
        (r"^FoamFile\s*\{", "an OpenFOAM field or dictionary", "use a table in postProcessing"),
        (r"\A# vtk DataFile", "a VTK mesh", _AS_CSV),
        (r"\A\$MeshFormat", "a Gmsh mesh", _AS_CSV),
        (r"^NDIME= *\d", "an SU2 mesh", _AS_CSV),
        (r"^# name: \w+\n# type: ", "an Octave text file", "save it with save -v7"),
        (r"\A\s*<(?:\?xml|!DOCTYPE|html)", "an XML or HTML document", _AS_CSV),
        (r'\A\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:', "a JSON document", _AS_CSV),
    )
]
_OPTIONS = (r"[kmg]?hz", r"[syzgh]", r"ri|ma|db", r"r=?[\d.]+")
_HEAD = 2**16


def refuse_known_format(source: str, data: bytes) -> None:
    for signature, (what, advice) in _SIGNATURES.items():
        if data.startswith(signature):
            raise ValueError(f"{source}: {what}; {advice}")
    # Without its zero bytes UTF-16 reads as ASCII, and a text header shows above binary data.
    head = data[:_HEAD].replace(b"\0", b"").decode("ascii", "ignore")
    head = re.sub(r"\r\n?", "\n", head)
    for pattern, what, advice in _TEXTS:
        if pattern.search(head):
            raise ValueError(f"{source}: {what}, which is no table of runs; {advice}")
    if _is_touchstone(source, head):
        raise ValueError(
            f"{source}: a Touchstone file, which holds one design and is no table of runs; "
            f"{_LIST_THEM}, and give that table instead"
        )


def _is_touchstone(source: str, head: str) -> bool:
    """By the first line that is no comment: a version, or three of the four options."""
    lines = (line.partition("!")[0].strip().lower() for line in head.split("\n"))
    first = next(filter(None, lines), "")
    if re.match(r"\[version\] *2\.", first):
        return True
    if re.search(r"\.[syz]\d+p$", source, re.IGNORECASE):
        return re.match(r"[#\d.]", first) is not None
    words = re.sub(r"\br +", "r", first[1:]).split()
    kinds = [sum(bool(re.fullmatch(kind, word)) for word in words) for kind in _OPTIONS]
    return first.startswith("#") and max(kinds) == 1 and sum(kinds) == len(words) >= 3
