"""The library's own exceptions and warning. Other bad input is a plain ValueError."""

import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class LocumWarning(UserWarning):
    """A result is doubtful. A model keeps its warnings in `report.warnings`."""


class NumericalError(ArithmeticError):
    """Numerical breakdown. The message names the likely cause."""


class FormatError(ValueError):
    """A file is damaged, of another kind, or from a later release."""


class TooLargeError(ValueError, MemoryError):
    """Work that memory cannot hold, refused before it starts. The message gives a remedy."""


def warn(messages: Iterable[str]) -> None:
    """Issue each message as a LocumWarning, attributed to the first caller outside Locum."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, LocumWarning, stacklevel=level)
