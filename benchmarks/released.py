"""The first release, as a peer. It is built once, into `build/released`."""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from harness import ROOT, Floats, in_own_process

COMMIT = "95baf37"
PROGRAM = """
import pickle, sys, warnings, locum
warnings.simplefilter("ignore")
cases = pickle.load(sys.stdin.buffer)
pickle.dump([locum.fit(*data)(q) for data, q in cases], sys.stdout.buffer)
"""


def installed() -> Path:
    folder = ROOT / "build" / "released"
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        with tempfile.TemporaryDirectory() as source:
            subprocess.run(["tar", "x", "-C", source], input=archive, check=True)
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run([*pip, "--target", folder, source], check=True)
    return folder


def call(module: str, function: str, *arguments: object) -> Any:
    """A benchmark's function, in a process where `locum` is that release."""
    return in_own_process(module, function, *arguments, settings={"PYTHONPATH": str(installed())})


def predictions(cases: list[tuple[tuple[Floats | None, ...], Floats]]) -> list[Floats]:
    """Those of its `fit`, for pairs of arguments and test points."""
    environment = os.environ | {"PYTHONPATH": str(installed()), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", PROGRAM]
    return pickle.loads(
        subprocess.check_output(command, input=pickle.dumps(cases), env=environment)
    )
