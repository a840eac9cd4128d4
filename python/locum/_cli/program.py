"""An external program as a simulation. docs/sampling.md describes the protocol."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._arrays import Floats
from .._simulation import Failure
from .._tables.cells import is_missing, parse_number

# A scheduler or a closing terminal sends these to the program as well as to Locum.
STOPPING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# Without site packages, it starts in a few hundredths of a second.
WARDEN = (sys.executable, "-I", "-S", str(Path(__file__).with_name("warden.py")))


class CannotStart(BaseException):
    """Not an Exception, which would be recorded as a failed run."""


def _last_lines(file: IO[bytes], most_bytes: int) -> list[str]:
    """Those that are not blank. The first may be cut short."""
    file.seek(max(0, file.seek(0, os.SEEK_END) - most_bytes))
    text = file.read().decode("utf-8-sig", errors="replace")
    return [line.strip() for line in text.splitlines() if line.strip()]


def _hang_up(line: socket.socket) -> None:
    """Have a warden kill its program."""
    with suppress(OSError):
        line.shutdown(socket.SHUT_WR)


class Program:
    """Runs a command once per point, from any number of threads."""

    def __init__(
        self,
        command: list[str],
        inputs: list[str],
        outputs: int | None,
        gradients: bool,
        timeout: float | None,
        levels: Sequence[Sequence[str]] = (),
    ) -> None:
        """`levels` has the names of each input's levels, which the program is given."""
        if shutil.which(command[0]) is None:
            raise ValueError(
                f"cannot run {command[0]!r}: it is not an executable file, or not on the PATH. "
                "No shell is used, so give the program and each argument as separate words"
            )
        self.command, self.outputs = command, outputs
        self.gradients, self.timeout, self.levels = gradients, timeout, levels
        self.marks = [f"{{{name}}}" for name in inputs]
        missing = [mark for mark in self.marks if not any(mark in word for word in command[1:])]
        if missing == self.marks:
            self.command = [*command, *self.marks]
        elif missing:
            raise ValueError(f"the command must hold every input or none, but lacks {missing[0]}")
        self._running: set[socket.socket] = set()
        self._stopped = threading.Event()

    def stop(self) -> None:
        """Kill the runs under way. They do not count as failed."""
        self._stopped.set()
        for line in self._running.copy():
            _hang_up(line)

    def __call__(self, point: Floats) -> Any:
        # Files rather than pipes: a solver may print gigabytes, or leave a child holding them open.
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            code = self._run(self._arguments(point), output, errors)
            if code == 0:
                return self._result("".join(_last_lines(output, 2**24)[-1:]), len(point))
            if self._stopped.wait(1 if code is not None and -code in STOPPING_SIGNALS else 0):
                raise KeyboardInterrupt
            if code is None:
                cause = f"no result after {self.timeout:g} s"
            else:
                cause = f"exit status {code}" if code > 0 else f"killed by signal {-code}"
            return Failure("; ".join([cause, *_last_lines(errors, 2000)[-3:]]))

    def _arguments(self, point: Floats) -> list[str]:
        # Without an exponent, since many programs take -1e-05 for an option.
        digits = [np.format_float_positional(value, trim="0") for value in point]
        for axis, names in enumerate(self.levels):
            if names:
                digits[axis] = names[int(point[axis])]
        values = dict(zip(self.marks, digits, strict=True))
        mark = re.compile("|".join(map(re.escape, self.marks)))
        words = [mark.sub(lambda found: values[found[0]], word) for word in self.command[1:]]
        return [self.command[0], *words]

    def _run(self, arguments: list[str], output: IO[bytes], errors: IO[bytes]) -> int | None:
        """The exit status, or None after the time-out."""
        line, far_end = socket.socketpair()
        with line:
            try:
                # In a session of its own it misses Ctrl-C, and outlives a kill of Locum's group.
                with far_end:
                    warden = subprocess.Popen(
                        [*WARDEN, *arguments],
                        stdin=far_end.fileno(),
                        stdout=output,
                        stderr=errors,
                        start_new_session=True,
                    )
            except OSError as error:
                raise CannotStart(f"cannot run {arguments[0]!r}: {error.strerror}") from error
            self._running.add(line)
            try:
                warden.wait(0 if self._stopped.is_set() else self.timeout)
            except subprocess.TimeoutExpired:
                _hang_up(line)
                warden.wait()
                return None
            finally:
                self._running.discard(line)
            match line.recv(256).split():
                case [b"errno", number, *_]:
                    raise CannotStart(f"cannot run {arguments[0]!r}: {os.strerror(int(number))}")
                case [b"status", number]:
                    return int(number)
        return warden.returncode

    def _result(self, line: str, d: int) -> Any:
        words = re.split(r"\s*,\s*|\s+", line)
        if line and all(map(is_missing, words)):
            return Failure(f"it printed {line!r}")
        numbers = [np.nan if is_missing(word) else parse_number(word, ".") for word in words]
        width = 1 + d * self.gradients
        k = self.outputs or len(words) // width
        decimal_commas = self.outputs is None and "." not in line and re.search(r"\d,\d", line)
        if not line or None in numbers or len(numbers) != k * width or decimal_commas:
            wanted = f"{k} value{'s' * (k > 1)}" if self.outputs else "the values"
            wanted += f", then {d} derivatives for each" * self.gradients
            return Failure(
                f"the program's last line must be {wanted}, as numbers with a decimal point, "
                f"but is {line!r}",
                malformed=True,
            )
        values = np.array(numbers)
        y, slopes = values[:k], values[k:].reshape(k, -1)
        if k == 1:
            y, slopes = y[0], slopes[0]
        return (y, slopes) if self.gradients else y
