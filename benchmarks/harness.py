"""What the benchmarks share: the protocol, timing, and the table of results."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Result = TypeVar("Result")
ROOT = Path(__file__).resolve().parents[1]
SEEDS = (0, 1, 2)
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "RAYON")}


def data_file(name: str) -> Path | None:
    """A public data set, or None after saying why it is skipped."""
    path = Path(os.environ.get("LOCUM_DATA", ROOT.parent / "shared" / "data")) / name
    if path.exists():
        return path
    print(f"Skipped: {name} was not found; set LOCUM_DATA to the folder that holds it.")
    return None


def split(rows: int, n: int, seed: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """n random rows to train on, and up to 1000 others to test on."""
    order = np.random.default_rng(seed).permutation(rows)
    return order[:n], order[n:][-1000:]


def error(predicted: NDArray[Any], truth: NDArray[Any]) -> float:
    """RMS error over the truth's standard deviation."""
    spread = np.mean(np.abs(truth - truth.mean(axis=0)) ** 2)
    return float(np.sqrt(np.mean(np.abs(predicted - truth) ** 2) / spread))


def timed(
    work: Callable[[], Result], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> tuple[Result, float]:
    """The result and the shortest time in seconds."""
    times = []
    for _ in range(repeats):
        start = clock()
        result = work()
        times.append(clock() - start)
    return result, min(times)


def raced(*works: Callable[[], object], rounds: int, pause: float = 0.2) -> list[float]:
    """Each one's shortest time. They take turns, so a slow spell of the machine falls on all.

    A BLAS's threads spin for a while after a call, and would take a core from whoever is next.
    """

    def turn(work: Callable[[], object]) -> float:
        time.sleep(pause)
        return timed(work)[1]

    return np.min([[turn(work) for work in works] for _ in range(rounds)], axis=0).tolist()


def on_one_thread() -> None:
    """Start this program again, unless every library in it is already held to one thread."""
    if not ONE_THREAD.items() <= os.environ.items():
        os.execve(sys.executable, sys.orig_argv, os.environ | ONE_THREAD)


def averages(ratios: Sequence[float]) -> tuple[float, float]:
    """The geometric mean and the median. One extreme case can move the first a long way."""
    return float(np.exp(np.mean(np.log(ratios)))), float(np.median(ratios))


def peak_bytes() -> float:
    """This process's peak resident memory (Linux)."""
    status = Path("/proc/self/status").read_text()
    return 1024.0 * int(status.split("VmHWM:")[1].split()[0])


def in_own_process(
    module: str,
    function: str,
    *arguments: object,
    timeout: float = 3600,
    settings: Mapping[str, str] | None = None,
) -> Any:
    """Call a function in a fresh interpreter, so that its peak memory is its own.

    The result passes through JSON. It is None after a time-out. `settings` join the environment.
    """
    code = (
        f"import json, sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); import {module}; "
        f"print('\\n' + json.dumps({module}.{function}(*{arguments!r})))"
    )
    try:
        done = subprocess.run(
            [sys.executable, "-c", code],
            stdout=subprocess.PIPE,
            timeout=timeout,
            check=True,
            env=os.environ | dict(settings or {}),
        )
    except subprocess.TimeoutExpired:
        return None
    return json.loads(done.stdout.splitlines()[-1])


def run_parts(*parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or all of them."""
    by_name = {part.__name__: part for part in parts}
    if not set(sys.argv[1:]) <= set(by_name):
        raise SystemExit(f"Name any of the parts {', '.join(by_name)}; with none, all run.")
    for name in sys.argv[1:] or by_name:
        by_name[name]()


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.3g}"
    return "–" if value is None else str(value)


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *[[cell(value) for value in row] for row in rows]]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print(f"\n{markdown_table(header, rows)}\n", flush=True)


class Targets:
    """Figures beside their targets, printed as one table when the block ends.

    Under `run_all.py` the rows go to the file named by LOCUM_TARGETS instead.
    """

    HEADER = ("Figure", "Target", "Measured", "Met", "Peer, in the same run")

    def __init__(self) -> None:
        self.rows: list[list[str]] = []

    def at_least(self, name: str, measured: float, target: float, peer: str = "") -> None:
        self._add(name, f"≥ {cell(target)}", measured, measured >= target, peer)

    def at_most(self, name: str, measured: float, target: float, peer: str = "") -> None:
        self._add(name, f"≤ {cell(target)}", measured, measured <= target, peer)

    def between(self, name: str, measured: float, low: float, high: float) -> None:
        self._add(name, f"{cell(low)} to {cell(high)}", measured, low <= measured <= high, "")

    def _add(self, name: str, target: str, measured: float, met: bool, peer: str) -> None:
        self.rows.append([name, target, cell(float(measured)), "yes" if met else "**no**", peer])

    def __enter__(self) -> "Targets":
        return self

    def __exit__(self, *_: object) -> None:
        if path := os.environ.get("LOCUM_TARGETS"):
            with open(path, "a", encoding="utf-8") as file:
                file.writelines(json.dumps(row) + "\n" for row in self.rows)
        elif self.rows:
            print_table(self.HEADER, self.rows)
