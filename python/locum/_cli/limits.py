"""`--limits` and `--mask`: what is asked of the outputs, in the form that `minimize` takes."""

import argparse
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._minimize import Limit
from .._spectrum import PREFIXES, Spectrum, spectrum_of
from .._tables.cells import parse_number
from .._tables.names import fold, squeeze, without_unit
from .._tables.table import listing
from .._tables.units import conversion, scaled, split_measure, unit_in
from .._verdict.responses import hertz

_CONDITION = re.compile(r"(.*?)(<=|>=|[<>=])([^<>=]*)", re.DOTALL)
_BAND = re.compile(r"(?:(.*)@)?([^:]*)(?::([^:]*))?")
_FREQUENCY = re.compile(r"(.*?)\s*(?:([kMGT]?)Hz|([kMGT]))?", re.IGNORECASE)
LIMIT_FORMS = "NAME=LOW:HIGH, NAME=LOW: or NAME=:HIGH"
MASK_FORM = "[CHANNEL@]FROM:TO=LOW:HIGH"


class Mask(NamedTuple):
    """`minimize`'s `mask` and `frequencies`. Each output's number stands for its frequency, so
    that a band can belong to one channel of several."""

    bands: list[tuple[float, float, Limit, Limit]]
    frequencies: Floats


def add_limit_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--limits",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=LOW:HIGH",
        help="what outputs must keep to, such as Lift=0.5: Moment=-0.1:0.1 or 'Stress<=2e8'",
    )
    parser.add_argument(
        "--mask",
        nargs="+",
        action="extend",
        default=[],
        metavar="FROM:TO=LOW:HIGH",
        help="limits on bands of a frequency response, whose worst violation is minimised, such "
        "as 2.4GHz:2.5GHz=:0.1 or S21@1GHz:2GHz=-1dB:",
    )


def index_of(name: str, names: Sequence[str], option: str, kind: str) -> int:
    """By the strictest rule that matches, as a table's columns are found."""
    for key in (str, squeeze, fold):
        for bare in (str, without_unit):
            found = [i for i, own in enumerate(names) if key(bare(own)) == key(name.strip())]
            if len(found) == 1:
                return found[0]
    raise ValueError(f"{option}: {name.strip()!r} must name one {kind} of {listing(names)}")


def separate(words: Sequence[str]) -> list[str]:
    """Items from separate words, or from one with commas between them."""
    # Only a comma after a number separates, since a name or a list of levels may hold one.
    ending = r"([<>=:](?:\s*[-+.\d][-+.\deE]*\s*(?:dB)?)?),(?=[^,]*[<>=:])"
    return [item for word in words for item in re.sub(ending, "\\1\n", word).split("\n")]


def _number(text: str, context: str, decibels: bool) -> Limit:
    if not (text := text.strip()):
        return None
    in_decibels = text.lower().endswith("db")
    if in_decibels and not decibels:
        raise ValueError(f"{context}: dB is for complex outputs; give a plain number")
    try:
        number = 10 ** (float(text[:-2]) / 20) if in_decibels else float(text)
    except (ValueError, OverflowError):
        number = math.nan
    if math.isnan(number):
        raise ValueError(f"{context}: {text!r} is not a number")
    return number


def condition(item: str, option: str, form: str, decibels: bool) -> tuple[str, Limit, Limit]:
    """The subject and the two ends of A=LOW:HIGH, A=VALUE, A>=LOW or A<=HIGH."""
    match, context = _CONDITION.fullmatch(item), f"{option} {item}"
    if match is None or match[3].count(":") > (match[2] == "=") or not match[3].strip(": "):
        raise ValueError(f"{option} takes {form}, not {item!r}")
    ends = [_number(end, context, decibels) for end in match[3].split(":")]
    low, high = None if "<" in match[2] else ends[0], None if ">" in match[2] else ends[-1]
    if (
        low == math.inf
        or high == -math.inf
        or (low is not None and high is not None and low > high)
    ):
        raise ValueError(f"{context}: no value lies between these ends")
    return match[1], low, high


def in_own_units(item: str, name: str) -> str:
    """With the ends of a condition, such as w=500um:2mm, as plain numbers in the name's unit."""
    unit = "dB" if re.match(r"dB\d*\(|.*in dB\]", name) else unit_in(name)

    def plain(end: re.Match[str]) -> str:
        if (parts := split_measure(end[0].strip())) and (factor := conversion(parts[1], unit)):
            number = parse_number(parts[0], ".")
            return end[0] if number is None else repr(scaled(number, factor))
        return end[0]

    if (match := _CONDITION.fullmatch(item)) is None:
        return item
    return match[1] + match[2] + re.sub("[^:]+", plain, match[3])


def subject_of(item: str, option: str, form: str) -> str:
    if (match := _CONDITION.fullmatch(item)) is None:
        raise ValueError(f"{option} takes {form}, not {item!r}")
    return match[1]


def _output_condition(
    item: str, option: str, form: str, complex_: bool, name: str
) -> tuple[Limit, Limit]:
    item = item if complex_ else in_own_units(item, name)
    _, low, high = condition(item, option, form, complex_)
    if complex_ and any(end is not None and -math.inf < end < 0 for end in (low, high)):
        raise ValueError(f"{option} {item}: a magnitude is never negative; for decibels, add dB")
    return low, high


def parse_limits(
    words: Sequence[str], outputs: Sequence[str], *, is_complex: bool = False
) -> dict[int | str, tuple[Limit, Limit]]:
    """By the output's name. Several limits on one output all hold."""
    limits: dict[int | str, tuple[Limit, Limit]] = {}
    for item in separate(words):
        subject = subject_of(item, "--limits", LIMIT_FORMS)
        name = outputs[index_of(subject, outputs, "--limits", "output")]
        ends = _output_condition(item, "--limits", LIMIT_FORMS, is_complex, name)
        lows, highs = (
            [end for end in pair if end is not None]
            for pair in zip(ends, limits.get(name, (None, None)), strict=True)
        )
        if lows and highs and max(lows) > min(highs):
            raise ValueError(f"--limits: no value of {name} meets all of its limits")
        limits[name] = max(lows, default=None), min(highs, default=None)
    return limits


def _frequency(text: str, item: str, default: float) -> float:
    match = _FREQUENCY.fullmatch(text.strip())
    if not text.strip():
        return default
    prefix = (match[2] or match[3] or "") if match else ""
    # Only with m does the case matter, and ghz or KHz is commonly typed.
    size = 1e-3 if prefix == "m" and "Hz" in text else PREFIXES[prefix.upper().replace("K", "k")]
    number = _number(match[1] if match else text, f"--mask {item}", decibels=False)
    if number is None:
        raise ValueError(f"--mask {item}: {text!r} is not a frequency")
    return number * size


def parse_mask(
    words: Sequence[str],
    outputs: Sequence[str],
    *,
    is_complex: bool = False,
    frequencies: Floats | None = None,
) -> Mask | None:
    """`frequencies`, those of one channel, serve where the outputs' names give none."""
    if not words:
        return None
    spectrum, show = spectrum_of(outputs), hertz
    if spectrum is None and frequencies is not None and len(outputs) % len(frequencies) == 0:
        numbers = range(1, 1 + len(outputs) // len(frequencies))
        spectrum, show = Spectrum([*map(str, numbers)], frequencies), "{:g}".format
    if spectrum is None:
        raise ValueError(
            "--mask needs outputs whose names end in their frequency, such as S11_1500MHz; "
            f"these are {listing(outputs)}"
        )
    (channels, grid), bands = spectrum, []
    for item in separate(words):
        if (band := _BAND.fullmatch(subject_of(item, "--mask", MASK_FORM))) is None:
            raise ValueError(f"--mask takes {MASK_FORM}, not {item!r}")
        if band[1] is None and len(channels) > 1:
            raise ValueError(
                f"--mask {item} must begin with a channel, as in {channels[0]}@{item}; "
                f"they are {listing(channels)}"
            )
        channel = 0 if band[1] is None else index_of(band[1], channels, "--mask", "channel")
        low, high = _output_condition(item, "--mask", MASK_FORM, is_complex, channels[channel])
        start, end = band[2], band[2] if band[3] is None else band[3]
        # In 2.4:2.5GHz the unit is that of both ends.
        if re.fullmatch(r"[\d.]+", start.strip()) and (unit := re.search(r"[a-zA-Z]+$", end)):
            start += unit[0]
        first, last = _frequency(start, item, grid[0]), _frequency(end, item, grid[-1])
        # 1.1 GHz and 1100 MHz differ by rounding.
        slack = 1e-12 * np.abs(grid).max()
        inside = np.flatnonzero((grid >= first - slack) & (grid <= last + slack))
        # A band that overhangs the sweep would be called met where nothing is known.
        step = np.diff(grid).max(initial=0) + slack
        if len(inside) == 0 or first < grid[0] - step or last > grid[-1] + step:
            raise ValueError(
                f"--mask {item}: the band must lie within the sweep and hold one of its "
                f"{len(grid)} frequencies, from {show(grid[0])} to {show(grid[-1])}"
            )
        own = channel * len(grid) + inside
        bands.append((float(own[0]), float(own[-1]), low, high))
    return Mask(bands, np.arange(len(outputs), dtype=float))
