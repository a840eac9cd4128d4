"""`locum demo`: what gradients are worth, on a built-in engineering function."""

import argparse
import time
from typing import Any

import numpy as np

import locum

from .common import Commands, add_command

# The radii of the well and of its influence (m), the upper aquifer's transmissivity (m²/yr) and
# head (m), the lower one's, the well's length (m), and its conductivity (m/yr).
LOW = np.array([0.05, 100, 63070, 990, 63.1, 700, 1120, 9855])
HIGH = np.array([0.15, 50000, 115600, 1110, 116, 820, 1680, 12045])
RUNS, TESTS = 30, 2000


def borehole(x: Any) -> Any:
    """The flow of water through a borehole between two aquifers, in m³/yr."""
    well, reach, upper, upper_head, lower, lower_head, length, conductivity = x.T
    resistance = np.log(reach / well) * (1 + upper / lower) + 2 * length * upper / (
        well**2 * conductivity
    )
    return 2 * np.pi * upper * (upper_head - lower_head) / resistance


def run(_: argparse.Namespace) -> None:
    random = np.random.default_rng(0)
    x, unseen = (random.uniform(LOW, HIGH, (size, len(LOW))) for size in (RUNS, TESTS))
    # The complex step stands in for an adjoint solver.
    gradients = np.stack([borehole(x + 1e-30j * step).imag / 1e-30 for step in np.eye(len(LOW))], 1)
    truth = borehole(unseen)

    print(f"Flow through a borehole: {len(LOW)} inputs, {RUNS} runs, {TESTS} unseen designs.")
    print("Errors are RMS, as a share of the flow's standard deviation.\n")
    print(f"{'':20}{'test error':>12}{'own estimate':>14}{'fit time':>10}")
    for name, slopes in (("without gradients", None), ("with gradients", gradients)):
        start = time.perf_counter()
        model = locum.fit(x, borehole(x), slopes)
        seconds = time.perf_counter() - start
        error = np.sqrt(np.mean((model(unseen) - truth) ** 2)) / truth.std()
        print(f"{name:20}{error:12.2%}{model.report.relative_error:14.2%}{seconds:8.2f} s")
    print("\nOn your own table of runs:  locum fit runs.csv --outputs Lift,Drag -o wing.locum")


def add_parser(commands: Commands) -> None:
    add_command(commands, "demo", "Fit a built-in function, with and without gradients.", run)
