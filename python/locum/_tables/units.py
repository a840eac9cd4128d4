"""Values that carry an SI suffix or a unit, such as 10k, 2.2u and 1.5mm."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

from .cells import parse_number

# XFOIL writes 1.000 e 6.
NUMBER = r"[-+−]?(?:\d++(?:[.,]\d++)*+\.?|\.\d++)(?:[eEdD][-+]?\d++|[ ]e[ ]+[-+]?\d++)?"
_QUANTITY = re.compile(rf"((?>{NUMBER}))( ?)\[?((?:[^\W\d]|[%°]|1/)[^\s\[\]]*+)?\]?")
_POWERS = {
    **{"": 0, "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3},
    **{"k": 3, "K": 3, "M": 6, "Meg": 6, "meg": 6, "MEG": 6, "G": 9, "T": 12},
}
_ALSO_UNITS = ("m", "K", "T")  # the metre, the kelvin and the tesla
_BASES = ("m", "g", "s", "N", "Pa", "Hz", "W", "J", "V", "A", "F", "H", "S", "T", "ohm", "bar")
_OTHER_UNITS = {
    "cm": ("m", "0.01"),
    "meter": ("m", "1"),
    "mil": ("m", "0.0000254"),
    "in": ("m", "0.0254"),
    "ft": ("m", "0.3048"),
    "min": ("s", "60"),
    "h": ("s", "3600"),
    "°": ("deg", "1"),
    "rad": ("deg", repr(math.degrees(1))),
}


def _in_base_unit(unit: str) -> tuple[str, Decimal]:
    unit = re.sub("[Oo]hms?$|Ω$", "ohm", unit)
    if unit in _OTHER_UNITS:
        return _OTHER_UNITS[unit][0], Decimal(_OTHER_UNITS[unit][1])
    for base in _BASES:
        if unit.endswith(base) and (prefix := unit.removesuffix(base)) in _POWERS:
            return base, Decimal(10) ** _POWERS[prefix]
    return unit, Decimal(1)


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


def scaled(value: float, factor: Decimal) -> float:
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
