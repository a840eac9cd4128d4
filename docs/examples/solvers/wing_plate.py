"""Stresses in a plate-like metal wing (Krishnamurthy 2003, section 4.2). Inches and psi.

The wing is clamped at the root and carries a uniform pressure of 1 psi. Its thickness is
bilinear in four corner values, in the order: root leading edge, root trailing edge, tip trailing
edge, tip leading edge. The planform is our choice, not the paper's: a span of 20, chords of 12 at
the root and 6 at the tip, and a leading edge swept by 20°.

The model is a linear Reissner-Mindlin plate on 9 × 18 nine-node quadrilaterals. Shear is
integrated at 2 × 2 points only, so that a thin plate does not lock.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem import Basis, ElementQuad2, MeshQuad

BOUNDS = [(0.15, 0.4)] * 4

CHORDWISE, SPANWISE = 9, 18
PRESSURE = 1.0


class Wing(NamedTuple):
    """Planform and material. The sweep of the leading edge is in degrees."""

    span: float = 20.0
    root_chord: float = 12.0
    tip_chord: float = 6.0
    sweep: float = 20.0
    young: float = 1e7
    poisson: float = 0.3


WING = Wing()


class _Points(NamedTuple):
    """Sparse maps from the unknowns (deflection, two rotations) to values at n points."""

    deflection: sparse.csr_array  # n rows
    curvature: sparse.csr_array  # 3n rows: xx, yy, 2xy
    shear: sparse.csr_array  # 2n rows
    blend: np.ndarray  # (n, 4): corner thicknesses to local ones
    area: np.ndarray  # (n,) quadrature weights


def stresses(thicknesses: Sequence[float], wing: Wing = WING) -> np.ndarray:
    """Surface von Mises stress at the 162 element centres.

    Reshaped to (18, 9), rows run from root to tip and columns from leading to trailing edge.
    """
    corners = np.asarray(thicknesses, dtype=float)
    if corners.shape != (4,) or not np.all(np.isfinite(corners) & (corners > 0)):
        raise ValueError(f"expected four positive corner thicknesses, got {thicknesses}")
    full, reduced, centres = (_points(wing, per_side) for per_side in (3, 2, 1))
    nu = wing.poisson
    hooke = wing.young / (1 - nu**2) * np.array([[1, nu, 0], [nu, 1, 0], [0, 0, (1 - nu) / 2]])
    bending = sparse.kron(hooke, sparse.diags_array(full.area * (full.blend @ corners) ** 3 / 12))
    shear = 5 / 6 * hooke[2, 2] * reduced.area * (reduced.blend @ corners)
    stiffness = full.curvature.T @ (bending @ full.curvature)
    stiffness += reduced.shear.T @ (sparse.diags_array(np.tile(shear, 2)) @ reduced.shear)
    # The matrix is positive definite: pivoting would only add fill.
    factor = splu(stiffness.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    solution = factor.solve(full.deflection.T @ (PRESSURE * full.area))
    curvature = (centres.curvature @ solution).reshape(3, -1)
    xx, yy, xy = hooke @ curvature * (centres.blend @ corners) / 2
    return np.sqrt(xx**2 - xx * yy + yy**2 + 3 * xy**2)


def _chord_line(wing: Wing, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The leading edge's x, and the chord, at distance y from the root."""
    chord = wing.root_chord + (wing.tip_chord - wing.root_chord) * y / wing.span
    return y * np.tan(np.radians(wing.sweep)), chord


def _mesh(wing: Wing) -> MeshQuad:
    u, y = np.meshgrid(np.linspace(0, 1, CHORDWISE + 1), np.linspace(0, wing.span, SPANWISE + 1))
    leading, chord = _chord_line(wing, y)
    node = np.arange(u.size).reshape(u.shape)
    quads = np.array([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]])
    return MeshQuad(np.array([leading + u * chord, y]).reshape(2, -1), quads.reshape(4, -1))


@cache
def _points(wing: Wing, per_side: int) -> _Points:
    """All that is independent of thickness, at per_side² Gauss points in each element."""
    nodes, weights = np.polynomial.legendre.leggauss(per_side)
    grid = np.array(np.meshgrid(nodes, nodes)).reshape(2, -1)
    rule = (grid + 1) / 2, np.outer(weights, weights).ravel() / 4
    basis = Basis(_mesh(wing), ElementQuad2(), quadrature=rule)
    free = basis.complement_dofs(basis.get_dofs(lambda x: np.isclose(x[1], 0)))
    shapes = np.array([[np.asarray(shape), *shape.grad] for (shape,) in basis.basis])
    value, dx, dy = (_sampling_matrix(basis, shapes[:, i])[:, free] for i in range(3))
    zero = sparse.csr_array(value.shape)
    stack = partial(sparse.block_array, format="csr")
    x, y = np.reshape(basis.global_coordinates(), (2, -1))
    leading, chord = _chord_line(wing, y)
    u, v = (x - leading) / chord, y / wing.span
    return _Points(
        deflection=stack([[value, zero, zero]]),
        curvature=stack([[zero, dx, zero], [zero, zero, dy], [zero, dy, dx]]),
        shear=stack([[dx, -value, zero], [dy, zero, -value]]),
        blend=np.column_stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v]),
        area=basis.dx.ravel(),
    )


def _sampling_matrix(basis: Basis, shapes: np.ndarray) -> sparse.csr_array:
    """Scatter shapes[local function, element, point] into a (points, nodes) matrix."""
    points = np.arange(basis.dx.size).reshape(basis.dx.shape)
    rows, columns = np.broadcast_arrays(points, basis.element_dofs[:, :, None])
    return sparse.csr_array((shapes.ravel(), (rows.ravel(), columns.ravel())))
