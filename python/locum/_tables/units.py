"""Values that carry an SI suffix or a unit, such as 10k, 2.2u and 1.5mm."""

import math
import re
from collections.abc import Collection, Sequence
from decimal import Decimal
from functools import lru_cache

from .cells import is_unit, parse_number

# XFOIL writes 1.000 e 6.
NUMBER = r"[-+−]?(?:\d++(?:[.,]\d++)*+\.?|\.\d++)(?:[eEdD][-+]?\d++|[ ]e[ ]+[-+]?\d++)?"
_QUANTITY = re.compile(rf"((?>{NUMBER}))( ?)\[?((?:[^\W\d]|[%°]|1/)[^\s\[\]]*+)?\]?")
_POWERS = {
    **{"": 0, "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3},
    **{"k": 3, "K": 3, "M": 6, "Meg": 6, "meg": 6, "MEG": 6, "G": 9, "T": 12},
}
_ALSO_UNITS = ("m", "K", "T")  # the metre, the kelvin and the tesla
_BASES = (
    *("m", "g", "s", "N", "Pa", "Hz", "W", "J", "V", "A", "F", "H", "S", "T"),
    *("ohm", "bar", "Nm", "Wb"),
)
# As Ansys spells them out.
_SPELT_OUT = {"NewtonMeter": "Nm", "[Nn]ewton": "N", "meter": "m", "[Tt]esla": "T", "[Oo]hm": "ohm"}
_SPELT_OUT |= {"[Pp]ascal": "Pa", "Ω": "ohm"}
_MEASURE = re.compile(rf"((?>{NUMBER}))[ \u00a0]?(?:\[([^\[\]]+)\]|([^\s\d.,()\[\]-]\S*))")
_OTHER_UNITS = {
    "cm": ("m", "0.01"),
    "mil": ("m", "0.0000254"),
    "in": ("m", "0.0254"),
    "ft": ("m", "0.3048"),
    "min": ("s", "60"),
    "h": ("s", "3600"),
    "°": ("deg", "1"),
    "rad": ("deg", repr(math.degrees(1))),
}


@lru_cache(maxsize=256)
def _in_base_unit(unit: str) -> tuple[str, Decimal]:
    for word, symbol in _SPELT_OUT.items():
        unit = re.sub(f"{word}s?$", symbol, unit)
    if unit in _OTHER_UNITS:
        return _OTHER_UNITS[unit][0], Decimal(_OTHER_UNITS[unit][1])
    for base in _BASES:
        if unit.endswith(base) and (prefix := unit.removesuffix(base)) in _POWERS:
            return base, Decimal(10) ** _POWERS[prefix]
    return unit, Decimal(1)


def _is_known(unit: str) -> bool:
    """Per cent is left out: a spreadsheet stores 5% as 0.05, and other programs as 5."""
    named = is_unit(unit) and unit[0] not in "([-–%" and unit != "1"
    return named or unit == "cel" or _in_base_unit(unit)[0] in _BASES


def split_measure(cell: str) -> tuple[str, str] | None:
    """The number and the unit or suffix of a cell such as 2.5mm, 3 [MPa] or 10k."""
    if not (found := _MEASURE.fullmatch(cell)):
        return None
    unit = found[2] or found[3]
    return (found[1], unit) if unit in _POWERS or _is_known(unit) else None


def has_suffixes_in_doubt(units: Collection[str], bare: bool) -> bool:
    """C writes 1.5f. Beside `bare` numbers, 300K may be 300 kelvin or 300 000."""
    return len(units) == 1 and ("f" in units or (bare and set(units) <= set(_ALSO_UNITS)))


def unit_in(name: str) -> str:
    """Of a name such as "w [mm]", "w (mm)" or "Frequency / GHz"; empty if none is known."""
    found = re.search(r"(?:\[([^\[\]]+)\]|\(([^()]+)\)| / (\S+))$", name)
    unit = "".join(found.groups("")) if found else ""
    if re.match(r"[VI]\(", name) and found and found.start() == 1 and unit[-1] not in "VA":
        return ""  # a node, as in V(in)
    return unit if unit and _is_known(unit) else ""


def has_prefix(unit: str) -> bool:
    return _in_base_unit(unit)[1] != 1


def conversion(unit: str, target: str) -> Decimal | None:
    """The factor from one unit to another of its kind."""
    (base, size), (other, own) = _in_base_unit(unit), _in_base_unit(target)
    return size / own if unit and base == other else None


def _numbers(written: Sequence[str], decimal: str) -> list[float] | None:
    """Under one decimal mark. Titles keep their points even where the cells have commas."""
    commas = decimal == "," and any("," in number for number in written)
    for mark in ",." if commas else ".,":
        values = [parse_number(number.replace(" ", ""), mark) for number in written]
        if all(value is not None and math.isfinite(value) for value in values):
            return [value or 0.0 for value in values]
    return None


def is_measure(text: str) -> bool:
    return _QUANTITY.fullmatch(text) is not None


def in_one_unit(
    texts: Sequence[str], decimal: str, *, spice: bool = False
) -> tuple[list[float], str] | None:
    """The values in the first one's unit, and that unit; None unless they are of one kind.

    A bare suffix multiplies. But if all have m, K or T, that is their unit, except in `spice`.
    """
    texts = [re.sub(r"^(\d+)([pnuµkKM])(\d+)$", r"\1.\3\2", text) for text in texts]  # 4k7
    parts = [found.groups("") for text in texts if (found := _QUANTITY.fullmatch(text))]
    values = _numbers([number for number, _, _ in parts], decimal)
    if values is None or len(parts) < len(texts):
        return None
    units = [unit for _, _, unit in parts]
    unit = next(filter(None, units), "")
    alike = all(own == unit for own, value in zip(units, values, strict=True) if value)
    if set(units) <= set(_POWERS) and (spice or not alike or unit not in _ALSO_UNITS):
        unit, factors = "", [Decimal(10) ** _POWERS[own] for own in units]
    else:
        base, size = _in_base_unit(unit)
        sizes = [_in_base_unit(own) for own in units]
        if any(value and own != base for value, (own, _) in zip(values, sizes, strict=True)):
            return None
        factors = [own / size for _, own in sizes]
    return [scaled(value, factor) for value, factor in zip(values, factors, strict=True)], unit


def scaled(value: float, factor: Decimal | int) -> float:
    """In decimal, so that 2.2u is the same number as 2.2e-6."""
    return float(Decimal(repr(value)) * factor)


def hertz_in(name: str) -> Decimal | None:
    """The size of the unit of frequency in a column's name, as in "Freq [GHz]" or f_MHz."""
    found = re.search(r"(?:^|[\s_/(\[,]|freq|frequency)([kMGT]?)Hz[)\]]?$", name, re.IGNORECASE)
    if found is None:
        return None
    millihertz = "mHz" in found[0]  # while freq_mhz means MHz
    return Decimal(10) ** _POWERS.get("m" if millihertz else found[1].upper(), 3)


def is_frequency(name: str) -> bool:
    named = re.fullmatch(r"freq(uency|\.)?\s*(\[\])?", name, re.IGNORECASE)
    return named is not None or hertz_in(name) is not None
