"""An axis of an SVG chart: its range, its ticks and their labels."""

import math

import numpy as np

from .._arrays import Floats


class Scale:
    """A range that holds the values, with a margin, and round ticks within it."""

    def __init__(
        self, values: Floats, *, log: bool = False, whole: bool = False, steps: int = 6
    ) -> None:
        self._log = log
        known = self._transformed(values[np.isfinite(values)])
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
        size = max(abs(low), abs(high))
        # A range within rounding error is a constant.
        margin = 0.04 * (high - low) if high - low > 1e-13 * size else 0.1 * size or 1.0
        self.low, self.high = low - margin, high + margin
        if log and self.high - self.low > 1:
            self.ticks = self._decades()
        elif log:
            self.ticks = _round_ticks(10**self.low, 10**self.high, whole=False)
        else:
            self.ticks = _round_ticks(self.low, self.high, whole=whole, steps=steps)
        self.labels = _labels(self.ticks)

    def fractions(self, values: Floats) -> Floats:
        """Where values fall: 0 at the low end, 1 at the high."""
        return (self._transformed(values) - self.low) / (self.high - self.low)

    def _transformed(self, values: Floats) -> Floats:
        return np.log10(values) if self._log else values

    def _decades(self) -> Floats:
        span = self.high - self.low
        powers = np.arange(math.floor(self.low), self.high, math.ceil(span / 6), dtype=float)
        ticks = np.outer(10**powers, [1, 3] if span < 3 else [1]).ravel()
        return ticks[(ticks >= 10**self.low) & (ticks <= 10**self.high)]


def _round_ticks(low: float, high: float, *, whole: bool, steps: int = 6) -> Floats:
    """Multiples of 1, 2 or 5 times a power of ten, with at most so many steps between them."""
    rough = (high - low) / steps
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= rough)
    step = max(step, 1) if whole else step
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1, dtype=float)


def _labels(ticks: Floats) -> list[str]:
    """With the fewest digits, from 6, that keep neighbours apart."""
    for digits in range(6, 17):
        labels = [f"{tick + 0.0:.{digits}g}" for tick in ticks]
        errors = np.abs(np.array(labels, dtype=float) - ticks)
        if len(ticks) < 2 or np.all(errors <= 0.01 * np.gradient(ticks)):
            break
    return [s.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-") for s in labels]
