"""Near-surface interpolation beside the full grid. Lengths are in wavelengths.

This redoes Tables II and III of Pan, Zhang and Bo. The targets are about 800 points on the
eighth of a sphere of radius L that lies in a cube of side L. The sources are their copy moved by
(2L, 0, 0), so **one empty cube separates the groups**. Each row has the coarsest grid whose best
length brings the relative Frobenius error to 0.02. The paper does not state its separation, and its
errors are not reproduced. Nodes are chosen from the 800 points, so a grid keeps a few per cent
fewer than the exact sphere would give it.
"""

import numpy as np
from harness import (
    Floats,
    print_table,
)

from locum import green

K = 2 * np.pi
KERNELS = ("gaussian", "inverse_quadratic", "inverse_multiquadric", "multiquadric")
SIDES = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0)


def sphere(n: int, radius: float) -> Floats:
    """An even spiral of points."""
    i = np.arange(n) + 0.5
    z, angle = 1 - 2 * i / n, np.pi * (1 + np.sqrt(5)) * i
    ring = np.sqrt(1 - z * z)
    return radius * np.c_[ring * np.cos(angle), ring * np.sin(angle), z]


def node_row(kernel: str, side: float) -> list[object]:
    """An eighth of a sphere in a cube, and its copy with the centre two sides away."""
    points = sphere(6400, side)
    points = points[(points >= 0).all(axis=1)]
    box, shift = np.array([(0, side)] * 3), np.array([2 * side, 0, 0])
    groups = (points, points + shift, box, box + shift[:, None], K)
    row: list[object] = [kernel, side]
    for near in (False, True):
        found = green.fewest_nodes(*groups, kernel=kernel, near_surface=near)
        row += [found.per_axis, len(found.target_nodes), found.length, found.error]
    return row


def nodes() -> None:
    print("### Nodes for an error of 0.02")
    header = ["Kernel", "Side"]
    for grid in ("Full grid", "Near-surface"):
        header += [f"{grid}: per axis", "Nodes", "Length", "Error"]
    print_table(header, [node_row(kernel, side) for kernel in KERNELS for side in SIDES])


if __name__ == "__main__":
    nodes()
