import numpy as np
import pytest
from scipy.spatial.distance import cdist

from locum import green

K = 2 * np.pi
PROFILES = {
    "gaussian": lambda r: np.exp(-(r**2)),
    "inverse_quadratic": lambda r: 1 / (1 + r**2),
    "inverse_multiquadric": lambda r: 1 / np.sqrt(1 + r**2),
    "multiquadric": lambda r: np.sqrt(1 + r**2),
}
CUBE = np.array([(0.0, 1.0)] * 3)
SHIFT = np.array([2.0, 0, 0])


def octant(n, seed=0):
    points = np.abs(np.random.default_rng(seed).normal(size=(n, 3)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def exact(targets, sources):
    r = cdist(targets, sources)
    return np.exp(-1j * K * r) / (4 * np.pi * r)


def test_grid_includes_its_faces():
    box = [(0, 1), (-2, 2), (5, 8)]
    axes = np.meshgrid(*[np.linspace(*ends, 4) for ends in box], indexing="ij")
    np.testing.assert_allclose(green.tartan_grid(box, 4), np.stack(axes, -1).reshape(-1, 3))


@pytest.mark.parametrize(
    ("side", "per_axis", "nodes"),
    [(0.5, 4, 43), (1, 5, 73), (1.5, 7, 146), (2, 9, 253), (2.5, 11, 373), (3, 13, 517)],
)
def test_node_counts_on_a_sphere(side, per_axis, nodes):
    import trimesh

    mesh = trimesh.creation.icosphere(6, side)
    box = side * CUBE
    cloud = green.near_surface_nodes(side * octant(300_000), box, per_axis)
    meshed = green.near_surface_nodes(mesh.vertices, box, per_axis, triangles=mesh.faces)
    assert len(cloud) == nodes
    np.testing.assert_array_equal(meshed, cloud)


@pytest.mark.parametrize("alpha", [0.4, 1.02, 2.5])
def test_cloud_nodes_match_brute_force(alpha):
    points = np.random.default_rng(1).uniform(-0.5, 1.5, (25, 3)) + 1e6
    box = np.array([(0, 2), (0, 1), (0.5, 1)]) + 1e6
    grid = green.tartan_grid(box, 9)
    expected = grid[cdist(grid, points).min(axis=1) <= alpha * 0.25]
    assert 0 < len(expected) < len(grid)
    np.testing.assert_array_equal(green.near_surface_nodes(points, box, 9, alpha=alpha), expected)


@pytest.mark.parametrize("triangle", [(0, 1, 2), (0, 1, 1), (0, 1, 3), (2, 2, 2)])
def test_triangle_counts_whole_even_if_degenerate(triangle):
    corners = np.random.default_rng(2).random((4, 3))
    corners[3] = 0.3 * corners[0] + 0.7 * corners[1]
    i, j = np.triu_indices(301)
    cloud = np.c_[i, j - i, 300 - j] / 300 @ corners[list(triangle)]
    np.testing.assert_array_equal(
        green.near_surface_nodes(corners, CUBE, 8, triangles=[triangle]),
        green.near_surface_nodes(cloud, CUBE, 8),
    )


@pytest.mark.parametrize("kernel", PROFILES)
def test_cardinal_functions(kernel):
    points = octant(50)
    nodes = green.near_surface_nodes(points, CUBE, 4)
    at_nodes = green.cardinal_functions(nodes, nodes, kernel=kernel, length=0.5)
    np.testing.assert_allclose(at_nodes, np.eye(len(nodes)), atol=1e-9)
    own, cross = (PROFILES[kernel](cdist(nodes, p) / 0.5) for p in (nodes, points))
    found = green.cardinal_functions(points, nodes, kernel=kernel, length=0.5)
    np.testing.assert_allclose(found, np.linalg.solve(own, cross).T, atol=1e-9)


def test_repeated_nodes_share_their_weight():
    nodes = green.tartan_grid(CUBE, 3)
    once = green.cardinal_functions(octant(9), nodes, length=0.7)
    twice = green.cardinal_functions(octant(9), np.r_[nodes, nodes], length=0.7)
    np.testing.assert_allclose(twice, np.c_[once, once] / 2, atol=1e-9)


@pytest.mark.parametrize("source_grid", [5, 6])
def test_approximation_and_its_error_follow_their_definitions(source_grid):
    targets, sources = octant(400), octant(300, 1) + SHIFT
    to = green.near_surface_nodes(octant(9000), CUBE, 5)
    of = green.near_surface_nodes(octant(9000), CUBE, source_grid) + SHIFT
    length = 2.3**-0.5
    left = green.cardinal_functions(targets, to, length=length)
    right = green.cardinal_functions(sources, of, length=length)
    found = green.degenerate_approximation(targets, sources, to, of, K, length=length)
    np.testing.assert_allclose(found, left @ exact(to, of) @ right.T, atol=1e-9)
    truth = exact(targets, sources)
    error = green.interpolation_error(targets, sources, to, of, K, length=length)
    assert error == pytest.approx(np.linalg.norm(found - truth) / np.linalg.norm(truth))
    assert error < 0.04


def test_search_meets_the_threshold_and_ranks_the_gaussian_first():
    targets = octant(400)
    groups = (targets, targets + SHIFT)
    boxes = (CUBE, CUBE + SHIFT[:, None])
    best = {kernel: green.fewest_nodes(*groups, *boxes, K, kernel=kernel) for kernel in PROFILES}
    for kernel, found in best.items():
        nodes = (found.target_nodes, found.source_nodes)
        error = green.interpolation_error(*groups, *nodes, K, kernel=kernel, length=found.length)
        assert found.error == pytest.approx(error)
        assert error <= 0.02
        coarser = green.near_surface_nodes(targets, CUBE, found.per_axis - 1)
        for length in np.geomspace(0.3, 5, 12):
            shape = {"kernel": kernel, "length": length}
            assert green.interpolation_error(*groups, coarser, coarser + SHIFT, K, **shape) > 0.02
    assert min(best, key=lambda kernel: (best[kernel].per_axis, best[kernel].error)) == "gaussian"
    full = green.fewest_nodes(*groups, *boxes, K, near_surface=False)
    assert len(best["gaussian"].target_nodes) < len(full.target_nodes) == full.per_axis**3


P = octant(5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: green.tartan_grid(CUBE, 1), "per_axis must be at least 2"),
        (lambda: green.tartan_grid(CUBE, 10**6), "GB"),
        (lambda: green.tartan_grid(CUBE[:2], 3), "box must have 3"),
        (lambda: green.tartan_grid(CUBE[:, ::-1], 3), "axis 0"),
        (lambda: green.near_surface_nodes(P, CUBE, 3, alpha=0), "alpha"),
        (lambda: green.near_surface_nodes(P, CUBE, 3, triangles=[[0, 1, 5]]), "row 0 holds 5"),
        (lambda: green.near_surface_nodes(P, CUBE, 3, triangles=[[0, 1, 1.5]]), "row numbers"),
        (lambda: green.cardinal_functions(P, P, length=0), "length"),
        (lambda: green.cardinal_functions(P, P, length=1, kernel="cubic"), "kernel must be"),
        (lambda: green.interpolation_error(P, P + 2, P, P, K, length=1), "well separated"),
        (lambda: green.fewest_nodes(P, P, CUBE, CUBE, K), "well separated"),
        (lambda: green.fewest_nodes(P, P, CUBE, CUBE + 2, K), "must lie in source_box"),
        (lambda: green.fewest_nodes(P, P + 2, CUBE, CUBE + 2, 1e5), "beyond reach"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
