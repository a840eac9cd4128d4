"""The cost of one point from C++, on one thread, beside libKriging.

Kriging models of the borehole function have 200 centres in 8 dimensions. The last three rows are
whatever `fit` returns for 200 runs, with its warps, transform and the members of any average. Each
call waits for the result of the last; a time is the median of 31 passes through 2000 points. The
exported header is compiled with -O2. libKriging has the product Matérn 5/2 kernel and is called
from Python, for the mean and its gradient but no std: one point a call, and 500 a call, which hides
Python's overhead. So Locum is called from C++ and the peer from Python. The target is judged
against the faster of the peer's two ways, each the median of 31 passes as well.

LOCUM_BUILD names the build to link. Without it, the library is first built in build/latency.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from catalogue import BOREHOLE, PISTON, ROBOT_ARM
from harness import ROOT, Floats, Targets, print_table, timed

import locum

PROJECT = """
cmake_minimum_required(VERSION 3.21)
project(latency C CXX)
find_package(locum REQUIRED)
add_library(timing OBJECT "{root}/benchmarks/latency.cpp")
target_link_libraries(timing PUBLIC locum::locum)
foreach(model RANGE {last})
  add_executable(latency${{model}} model${{model}}.c)
  target_compile_options(latency${{model}} PRIVATE -O2)
  target_link_libraries(latency${{model}} PRIVATE timing)
endforeach()
"""
WRAPPER = """
#include "{name}.h"
int exported_evaluate(const double* x, double* y, double* g) {{ return {name}_evaluate(x, y, g); }}
"""


def run(*command: object) -> str:
    return subprocess.run(
        [*map(str, command)], check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def build(source: Path, folder: Path, *settings: str) -> None:
    run("cmake", "-S", source, "-B", folder, "-DCMAKE_BUILD_TYPE=Release", *settings)
    run("cmake", "--build", folder, "--parallel", os.cpu_count())


def build_timers(models: list[locum.Model], folder: Path) -> list[list[Path]]:
    """The command that times each model."""
    library = Path(os.environ.get("LOCUM_BUILD", ROOT / "build/latency"))
    if "LOCUM_BUILD" not in os.environ:
        build(ROOT / "cpp", library, f"-DPython_EXECUTABLE={sys.executable}")
    run("cmake", "--install", library, "--component", "cpp", "--prefix", folder / "prefix")
    commands = []
    for number, model in enumerate(models):
        path = folder / f"model{number}.locum"
        model.save(path)
        path.with_suffix(".h").write_text(run(sys.executable, "-m", "locum", "export", path))
        path.with_suffix(".c").write_text(WRAPPER.format(name=path.stem))
        commands.append([folder / f"build/latency{number}", path])
    (folder / "CMakeLists.txt").write_text(PROJECT.format(root=ROOT, last=len(models) - 1))
    build(folder, folder / "build", f"-DCMAKE_PREFIX_PATH={folder / 'prefix'}")
    return commands


def libkriging(x: Floats, y: Floats) -> tuple[float, float] | None:
    """Microseconds a point, singly and in a batch."""
    try:
        import pylibkriging
    except ImportError:
        print("Skipped: libKriging is not installed; `pip install pylibkriging`.")
        return None
    model = pylibkriging.Kriging(y, np.asfortranarray(x), "matern5_2", normalize=True)
    q = np.asfortranarray(BOREHOLE.sample(500, seed=1))
    rows = [np.asfortranarray(row[None]) for row in q[:100]]
    ways = (
        lambda: [model.predict(row, False, False, True) for row in rows],
        lambda: model.predict(q, False, False, True),
    )
    singly, batch = np.median([[timed(way)[1] for way in ways] for _ in range(31)], axis=0)
    return 1e6 * singly / len(rows), 1e6 * batch / len(q)


def members(model: locum.Model) -> int:
    return max(1, sum(candidate.chosen for candidate in model.report.compared))


def main() -> None:
    x = BOREHOLE.sample(200, seed=0)
    y, gradients = BOREHOLE(x), BOREHOLE.gradient(x)
    models: dict[str, locum.Model] = {
        "Matérn 5/2, product": locum.Kriging(x, y, kernel="matern52", separable=True),
        "Matérn 5/2, radial": locum.Kriging(x, y, kernel="matern52", separable=False),
        "Gaussian": locum.Kriging(x, y, kernel="gaussian"),
        "Matérn 5/2, radial, fitted to gradients too": locum.Kriging(
            x, y, gradients, kernel="matern52", separable=False
        ),
        "`fit`, borehole": locum.fit(x, y),
    }
    for function in (PISTON, ROBOT_ARM):
        runs = function.sample(200, seed=0)
        models[f"`fit`, {function.name}"] = locum.fit(runs, function(runs))
    with tempfile.TemporaryDirectory() as folder:
        commands = build_timers(list(models.values()), Path(folder))
        times = np.array([run(*command).split() for command in commands], dtype=float) / 1000
    peer = libkriging(x, y)

    print("### One point from C++\n\nMicroseconds a call.")
    print_table(
        [
            "Model",
            "Members",
            "Value",
            "Value and gradient",
            "The same, from C",
            "The same, exported",
        ],
        [[name, members(models[name]), *row] for name, row in zip(models, times, strict=True)],
    )
    with Targets() as targets:
        slowest = times[:3, 1].max()
        targets.at_most("Value and gradient, slowest kernel fitted to values (µs)", slowest, 1)
        targets.at_most("The same, slowest model that `fit` returns (µs)", times[4:, 1].max(), 1)
        if peer is not None:
            note = f"libKriging from Python: {peer[0]:.1f} µs singly, {peer[1]:.1f} µs in a batch"
            targets.at_least("Speed-up with the same kernel", min(peer) / times[0, 1], 20, note)


if __name__ == "__main__":
    main()
