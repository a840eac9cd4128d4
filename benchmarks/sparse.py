"""Compact support at scale: `Rbf` with `wendland_c2`, and `locum.fit` on large data.

Points are uniform in the unit square or cube, and a radius "with m neighbours" is that of a ball
that holds m of them on average. Locum's time is the whole constructor: checks, neighbour search,
ordering, assembly, factorisation, solution and cross-validation. CHOLMOD (default settings, on the
system's BLAS) and SuperLU (symmetric mode, no pivoting) are timed on the finished matrix, for
analysis and factorisation alone. Each fit at a fixed radius runs in a process of its own.

With no length given, the peer is SciPy's `RBFInterpolator` with 50 neighbours. It gets inputs
scaled to the unit square and repeated sites averaged, since those make it singular. Errors are
medians over three splits of the gravity survey, each holding out 1000 rows, and over 10,000 random
points for Franke's function. Prediction is timed on those test points.
"""

import ctypes
import math
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from catalogue import franke
from harness import (
    SEEDS,
    Floats,
    Targets,
    data_file,
    error,
    in_own_process,
    peak_bytes,
    print_table,
    split,
    timed,
)
from scipy import sparse
from scipy.interpolate import RBFInterpolator
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

import locum

Predictor = Callable[[Floats], Floats]
Split = tuple[Floats, Floats, Floats, Floats]
levels = partial(locum.Rbf, kernel="wendland_c2")


def uniform(n: int, d: int, seed: int = 0) -> Floats:
    return np.random.default_rng(seed).random((n, d))


def radius(n: int, d: int, neighbours: int) -> float:
    ball = math.pi ** (d / 2) / math.gamma(d / 2 + 1)
    return float((neighbours / (n * ball)) ** (1 / d))


def kernel_matrix(n: int, d: int, neighbours: int) -> sparse.csc_array:
    """The upper triangle of Wendland's C² matrix."""
    z = uniform(n, d) / radius(n, d, neighbours)
    i, j = KDTree(z).query_pairs(1.0, output_type="ndarray").T
    r = np.linalg.norm(z[i] - z[j], axis=1)
    above = sparse.coo_array(((1 - r) ** 4 * (1 + 4 * r), (i, j)), shape=(n, n))
    return (above + sparse.eye_array(n)).tocsc().sorted_indices()


def cholmod_seconds(n: int, d: int, neighbours: int) -> float | None:
    """None where CHOLMOD or a C compiler is absent."""
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("cholmod_peer.c"), f"{folder}/peer.so"
        command = ["cc", "-O2", "-shared", "-fPIC", str(source), "-lcholmod", "-o", library]
        try:
            subprocess.run(command, check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            return None
        factorise = ctypes.CDLL(library).factorise
    factorise.restype = ctypes.c_double
    upper = kernel_matrix(n, d, neighbours)
    arrays = upper.indptr.astype(np.int64), upper.indices.astype(np.int64), upper.data
    seconds = min(factorise(ctypes.c_int64(n), *(a.ctypes for a in arrays)) for _ in range(2))
    if seconds < 0:
        raise RuntimeError("CHOLMOD could not factorise the matrix")
    return float(seconds)


def superlu_seconds(n: int, d: int, neighbours: int) -> float:
    upper = kernel_matrix(n, d, neighbours)
    whole = (upper + upper.T - sparse.eye_array(n)).tocsc()
    return timed(lambda: splu(whole, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}))[1]


def fit_costs(n: int, d: int, neighbours: int | None, repeats: int = 1) -> dict[str, float]:
    """A fit of Franke's function in the first two inputs; with no neighbours, no length."""
    x, q = uniform(n, d), uniform(10_000, d, seed=1)
    y, length = franke(x.T), neighbours and radius(n, d, neighbours)
    model, seconds = timed(lambda: locum.Rbf(x, y, kernel="wendland_c2", length=length), repeats)
    return {
        "seconds": seconds,
        "GB": peak_bytes() / 1e9,
        "residual": float(np.abs(model(x) - y).max()),
        "error": error(model(q), franke(q.T)),
    }


def fixed_radius(targets: Targets) -> None:
    print("### A fixed radius, against sparse factorisations\n\nSeconds.")
    rows = []
    for case in ((100_000, 2, 50), (30_000, 3, 60)):
        name = "{:,} points in {}-D, {} neighbours".format(*case)
        ours = in_own_process("sparse", "fit_costs", *case, 2)
        cholmod = in_own_process("sparse", "cholmod_seconds", *case)
        superlu = in_own_process("sparse", "superlu_seconds", *case, timeout=90)
        rows.append([name, ours["seconds"], cholmod, superlu or "over 90"])
        if cholmod is None:
            print("\nSkipped: CHOLMOD needs a C compiler and SuiteSparse (libsuitesparse-dev).")
        else:
            ratio = ours["seconds"] / cholmod
            targets.at_most(f"Fit time ÷ CHOLMOD's, {name}", ratio, 1, f"{cholmod:.3g} s")
        targets.at_most(f"Largest residual, {name}", ours["residual"], 1e-8)
    print_table(["Case", "Locum, whole fit", "CHOLMOD", "SuperLU"], rows)


def scaling(targets: Targets) -> None:
    print("### Time and memory in 2-D\n\nFranke's function. Memory is the whole process's peak.")
    rows = []
    for name, neighbours in (("50 neighbours", 50), ("no length", None)):
        for n in (10_000, 30_000, 100_000, 300_000, 1_000_000):
            costs = in_own_process("sparse", "fit_costs", n, 2, neighbours)
            rows.append([name, f"{n:,}", *costs.values()])
        targets.at_most(f"Seconds for a million points, {name}", costs["seconds"], 60)
        targets.at_most(f"GB for a million points, {name}", costs["GB"], 8)
    print_table(["Support", "Points", "Seconds", "GB", "Largest residual", "Test error"], rows)


def scipy_local(x: Floats, y: Floats) -> Predictor:
    sites, site_of_row = np.unique(x, axis=0, return_inverse=True)
    means = np.bincount(site_of_row, y) / np.bincount(site_of_row)
    low, span = x.min(axis=0), np.ptp(x, axis=0)
    interpolator = RBFInterpolator((sites - low) / span, means, neighbors=50)
    return lambda q: interpolator((q - low) / span)


def scores(make: Callable[[Floats, Floats], Predictor], splits: list[Split]) -> Floats:
    """The median error, seconds to fit, and microseconds a prediction."""
    rows = []
    for x, y, q, truth in splits:
        model, fitting = timed(partial(make, x, y))
        predicted, predicting = timed(partial(model, q), repeats=3)
        rows.append([error(predicted, truth), fitting, 1e6 * predicting / len(q)])
    return np.median(rows, axis=0)


def large_data() -> dict[str, list[Split]]:
    x, q = uniform(100_000, 2), uniform(10_000, 2, seed=1)
    cases = {"Franke": [(x, franke(x.T), q, franke(q.T))]}
    if path := data_file("south_africa_gravity.csv"):
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        x, rows = table[:, :2], [split(len(table), len(table) - 1000, seed) for seed in SEEDS]
        for name, y in (("gravity", table[:, 3]), ("elevation", table[:, 2])):
            cases[name] = [(x[train], y[train], x[test], y[test]) for train, test in rows]
    return cases


def no_length(targets: Targets) -> None:
    print("### No length given, against SciPy's local interpolator\n")
    print("Franke's function at 100,000 points, and two columns of the South African survey.")
    rows = []
    for case, splits in large_data().items():
        peer = scores(scipy_local, splits)
        rows.append([case, "SciPy, 50 neighbours", *peer])
        for name, make in (("Rbf", levels), ("fit", locum.fit)):
            ours = scores(make, splits)
            rows.append([case, f"`locum.{name}`", *ours])
            ratio, speed = ours[0] / peer[0], peer[2] / ours[2]
            targets.at_most(f"Error ÷ SciPy's, {case}, `{name}`", ratio, 1.1, f"{peer[0]:.3g}")
            targets.at_least(
                f"Prediction speed-up, {case}, `{name}`", speed, 20, f"{peer[2]:.3g} µs"
            )
        rows.append([case, "`locum.MovingLeastSquares`", *scores(locum.MovingLeastSquares, splits)])
    print_table(["Data", "Model", "Error", "Fit, s", "Prediction, µs a point"], rows)


if __name__ == "__main__":
    # The survey's conflicting repeats are known.
    warnings.filterwarnings("ignore", "repeated points", locum.LocumWarning)
    with Targets() as table_of_targets:
        for section in (fixed_radius, scaling, no_length):
            section(table_of_targets)
