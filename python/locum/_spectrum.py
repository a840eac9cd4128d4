"""Recognise outputs that make up frequency responses, by names such as S11_1500MHz."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._arrays import Floats

_NAME = re.compile(r"(.*?)[ _@]*(\d+\.?\d*(?:[eE][-+]?\d+)?) ?([kMGT]?)Hz")
PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}


class Spectrum(NamedTuple):
    channels: list[str]
    frequencies: Floats  # Hz


def spectrum_of(output_names: Sequence[str]) -> Spectrum | None:
    """None unless the names go channel by channel, through the same rising frequencies."""
    parsed = [match for name in output_names if (match := _NAME.fullmatch(name))]
    if not parsed or len(parsed) < len(output_names):
        return None
    entries = [(match[1], float(match[2]) * PREFIXES[match[3]]) for match in parsed]
    channels = list(dict.fromkeys(channel for channel, _ in entries))
    frequencies = sorted({frequency for _, frequency in entries})
    if len(channels) * len(frequencies) != len(entries):
        return None
    if entries != [(channel, frequency) for channel in channels for frequency in frequencies]:
        return None
    return Spectrum(channels, np.array(frequencies))
