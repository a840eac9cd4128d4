"""Outputs as a reader thinks of them: each alone, or a channel over all its frequencies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._spectrum import PREFIXES, spectrum_of

# More than this many are summed up rather than listed.
MOST_RESPONSES = 8


class Response(NamedTuple):
    """Its outputs share a unit, so their errors can be pooled."""

    name: str
    outputs: list[int]
    frequencies: Floats | None = None


def responses_of(names: Sequence[str]) -> list[Response]:
    spectrum = spectrum_of(names) if len(names) > MOST_RESPONSES else None
    if spectrum is None or (count := len(spectrum.frequencies)) == 1:
        return [Response(name, [output]) for output, name in enumerate(names)]
    return [
        Response(name or "response", [*range(i * count, (i + 1) * count)], spectrum.frequencies)
        for i, name in enumerate(spectrum.channels)
    ]


def hertz(frequency: float) -> str:
    prefix = [prefix for prefix, size in PREFIXES.items() if size <= max(frequency, 1)][-1]
    return f"{frequency / PREFIXES[prefix]:.6g} {prefix}Hz"


def rms(values: Floats) -> float:
    """Of those that are known; NaN if none is."""
    known = np.abs(values[~np.isnan(values)])
    if len(known) == 0:
        return np.nan
    # Squares of very large or small units would leave the range of a float.
    unit = known.max() or 1.0
    return float(unit * np.sqrt(np.mean((known / unit) ** 2)))


def spreads(y: Floats) -> Floats:
    """Each column's standard deviation: exactly 0 if it is constant."""
    columns = [column[~np.isnan(column)] for column in y.T]
    return np.array([rms(c - c.mean()) if (c != c[:1]).any() else 0.0 for c in columns])


def pooled_shares(shares: Floats, spread: Floats) -> Floats:
    """The mean of (k, d) shares over k outputs of one unit, weighted by their variances."""
    weights = (spread / spread.max()) ** 2 if spread.max() > 0 else None
    return np.asarray(np.average(shares, axis=0, weights=weights))
