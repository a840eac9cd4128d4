"""The Helmholtz operator beside FMM3D.

Name any of the parts `speed` and `growth`; with none, both run. Lengths are in wavelengths.

The operator has an even spiral of points on a sphere, which grows so that the points per
wavelength stay the same, and random complex charges. The error is relative, in the 2-norm, against
the direct sum on 100 random rows. Each library runs in its own process, and peak memory is that
whole process's. The `fmm3dpy` wheel runs on one core, so Locum is held to one too, and times are
CPU times. FMM3D has no separate set-up, so the figure for a single product includes Locum's. At the
largest sizes Locum takes more memory, since it stores its bases, and its product grows faster than
the number of points, because the widest boxes are not interpolated.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from green import K, sphere
from harness import (
    ONE_THREAD,
    Floats,
    Targets,
    in_own_process,
    peak_bytes,
    print_table,
    run_parts,
    timed,
)
from scipy.spatial.distance import cdist

from locum import green


def product_of(name: str, points: Floats, tolerance: float) -> Callable[[Any], Any]:
    if name == "Locum":
        return green.HelmholtzOperator(points, K, tolerance=tolerance, threads=1).matvec
    import fmm3dpy

    # FMM3D's kernel is the conjugate of ours.
    def product(x: Any) -> Any:
        out = fmm3dpy.hfmm3d(eps=tolerance, zk=K, sources=points.T, charges=x.conj(), pg=1)
        return out.pot.conj()

    return product


def measure(name: str, n: int, tolerance: float, repeats: int) -> dict[str, float]:
    """One library on a sphere sampled as densely as 50,000 points on one 8 wavelengths across."""
    points = sphere(n, 4 * np.sqrt(n / 50_000))
    random = np.random.default_rng(0)
    x = random.normal(size=n) + 1j * random.normal(size=n)
    product, set_up = timed(lambda: product_of(name, points, tolerance), clock=time.process_time)
    y, seconds = timed(lambda: product(x), repeats, time.process_time)
    peak = peak_bytes()
    rows = random.choice(n, 100, replace=False)
    distances = (cdist(points[[row]], points)[0] for row in rows)
    exact = [np.exp(-1j * K * r) / (4 * np.pi * np.where(r > 0, r, np.inf)) @ x for r in distances]
    error = float(np.linalg.norm(y[rows] - exact) / np.linalg.norm(exact))
    return {"set_up": set_up, "product": seconds, "peak": peak / 1e9, "error": error}


def compare(cases: list[tuple[int, float]], repeats: int) -> list[list[dict[str, float]]]:
    """Prints and returns Locum's and FMM3D's figures for each number of points and tolerance."""
    results, rows = [], []
    for n, tolerance in cases:
        pair = [
            in_own_process("helmholtz", "measure", name, n, tolerance, repeats, settings=ONE_THREAD)
            for name in ("Locum", "FMM3D")
        ]
        results.append(pair)
        for name, r in zip(("Locum", "FMM3D"), pair, strict=True):
            case = [f"{n:,}", 8 * (n / 50_000) ** 0.5, tolerance, name]
            set_up = r["set_up"] if name == "Locum" else None
            rows.append([*case, set_up, r["product"], r["peak"], f"{r['error']:.1e}"])
    header = ["Points", "Wavelengths across", "Tolerance", "Library", "Set-up, s", "Product, s"]
    print_table([*header, "Peak memory, GB", "Error"], rows)
    return results


def speed() -> None:
    print("### The operator beside FMM3D, best of three")
    (ours, theirs), _ = compare([(50_000, 1e-2), (50_000, 1e-3)], repeats=3)
    saving = theirs["product"] - ours["product"]
    with Targets() as targets:
        peer = f"FMM3D {theirs['product']:.2f} s, Locum {ours['product']:.3f} s"
        speed_up = theirs["product"] / ours["product"]
        targets.at_least("Helmholtz product speed-up, 50,000 points", speed_up, 3, peer)
        first = theirs["product"] / (ours["set_up"] + ours["product"])
        targets.at_least(
            "The same for one product, with the set-up", first, 1, f"set-up {ours['set_up']:.2f} s"
        )
        targets.at_most("Its error", ours["error"], 1e-2, f"FMM3D {theirs['error']:.1e}")
        targets.at_most("Its peak memory, GB", ours["peak"], 2, f"FMM3D {theirs['peak']:.2f}")
        repaid = ours["set_up"] / saving if saving > 0 else np.inf
        targets.at_most("Products that repay its set-up", repaid, 20)


def growth() -> None:
    print("### From 5,000 to 500,000 points, timed once")
    compare([(n, 1e-2) for n in (5_000, 15_000, 50_000, 150_000, 500_000)], repeats=1)


if __name__ == "__main__":
    run_parts(speed, growth)
