"""Charts of several inputs at once: a contour of two, and the runs along the leading direction."""

import numpy as np

from .._analysis import real_outputs
from .._arrays import Floats
from .._model import Model
from .._region import box_of, typical_point
from .chart import BLUE, GREY, ORANGE, PALE, Chart, Mark
from .scale import Scale
from .shape import shares_of
from .validation import MOST_POINTS, data_of, parts

GRID = 41
# Enough gradients to fix the leading direction, whatever the number of runs.
MOST_GRADIENTS = 300
MOST_RUNS_MARKED = 200


def _ranges(model: Model) -> list[int]:
    varies = np.ptp(model.bounds, axis=1) > 0
    return [axis for axis in np.flatnonzero(varies).tolist() if axis not in model._categories]


def level_segments(grid: Floats, heights: Floats, level: float) -> Floats:
    """Where (n, n) heights over an (n, n, 2) grid cross a level: (segments, 2 ends, 2).

    Each cell is cut into two triangles, in which the crossing is a straight line.
    """
    nodes = np.dstack([grid, heights - level])
    a, b, c, d = (
        n.reshape(-1, 3) for n in (nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:])
    )
    corners = np.concatenate([np.stack([a, b, c], axis=1), np.stack([a, c, d], axis=1)])
    following = np.roll(corners, -1, axis=1)
    # A triangle has two such edges or none.
    crossed = (corners[..., 2] > 0) != (following[..., 2] > 0)
    start, end = corners[crossed], following[crossed]
    points = start + (end - start) * (start[:, 2:] / (start[:, 2:] - end[:, 2:]))
    return np.asarray(points[:, :2].reshape(-1, 2, 2))


def _lines(segments: Floats, colour: str) -> Mark:
    broken = np.pad(segments, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 2)
    return Mark("line", broken[:, 0], broken[:, 1], colour)


def _shade(fraction: float) -> str:
    low, high = (np.array(list(bytes.fromhex(colour[1:]))) for colour in (BLUE, ORANGE))
    return "#" + bytes((low + fraction * (high - low)).round().astype(int).tolist()).hex()


def contour(model: Model, output: int) -> Chart | None:
    """Over the two leading inputs that are not categories; None without two, or if it is flat."""
    shares, box = shares_of(model, output), box_of(model)
    axes = sorted(_ranges(model), key=lambda axis: -shares[axis])[:2]
    if len(axes) < 2:
        return None
    centre, low, width = typical_point(model), box.low[axes], (box.high - box.low)[axes]
    grid = np.dstack(np.meshgrid(*np.linspace(low, low + width, GRID).T, indexing="ij"))

    def points_at(places: Floats) -> Floats:
        points = np.tile(centre, (places.size // 2, 1))
        points[:, axes] = places.reshape(-1, 2)
        return points

    points = points_at(grid)
    heights, inside = real_outputs(model, points)[:, output], ~model.outside(points, [output])
    # Extrapolation must not set the levels.
    trusted = heights[inside] if inside.sum() > GRID else heights
    if not np.ptp(trusted) > 1e-12 * np.abs(trusted).max():
        return None
    scale, marks = Scale(trusted, steps=12), []
    labels: dict[str, Floats] = {}
    for level, label in zip(scale.ticks, scale.labels, strict=True):
        segments = level_segments(grid, heights.reshape(GRID, GRID), level)
        if len(segments) == 0:
            continue
        middles = segments.mean(axis=1)
        outside = model.outside(points_at(middles), [output])
        colour = _shade(float(scale.fractions(level)))
        marks += [_lines(segments[outside], PALE), _lines(segments[~outside], colour)]
        # A label goes where it has most room from the frame and the other labels.
        unit = (middles - low) / width
        gaps = [np.abs((middles - other) / width).max(axis=1) for other in labels.values()]
        room = np.min([*np.minimum(unit, 1 - unit).T * 1.5, *gaps], axis=0)
        if room.max() > 0.08:
            labels[label] = middles[room.argmax()]
    x = model.report.x
    rows = np.flatnonzero(~np.isnan(data_of(model)[0][:, output]))[
        :: 1 + len(x) // MOST_RUNS_MARKED
    ]
    runs = low + width * box.unit(x[rows])[:, axes]
    places = np.reshape(list(labels.values()), (-1, 2))
    name = model.output_names[output]
    return Chart(
        f"Contours of {f'|{name}|' if np.iscomplexobj(model.report.y) else name}",
        model.input_names[axes[0]],
        model.input_names[axes[1]],
        [
            Mark("line", grid[[0, -1, -1, 0, 0], 0, 0], grid[0, [0, 0, -1, -1, 0], 1], PALE),
            Mark("points", runs[:, 0], runs[:, 1], GREY, names=[f"row {row}" for row in rows]),
            *marks,
            Mark("labels", places[:, 0], places[:, 1], names=list(labels)),
        ],
    )


def leading_direction(model: Model, output: int) -> tuple[Floats, float] | None:
    """The unit vector, in fractions of the inputs' ranges, along which the output is steepest on
    average, and its share of the squared slope. None if the output is flat or has one input."""
    box, axes = box_of(model), _ranges(model)
    if len(axes) < 2:
        return None
    x = model.report.x[~np.isnan(data_of(model)[0][:, output])]
    x = x[:: 1 + len(x) // MOST_GRADIENTS].copy()
    # The nudge steps off a centre, where a rough kernel has no gradient.
    x[:, axes] += 1e-9 * (box.high - box.low)[axes]
    slopes = model.gradient(x).reshape(len(x), -1, x.shape[1])[:, output] * (box.high - box.low)
    if not slopes.any():
        return None
    _, sizes, directions = np.linalg.svd(np.vstack([slopes.real, slopes.imag]), full_matrices=False)
    sign = -1 if slopes.real.sum(axis=0) @ directions[0] < 0 else 1
    return sign * directions[0], float(1 / np.sum((sizes / sizes[0]) ** 2))


def along(model: Model, output: int, direction: Floats) -> Chart:
    y = data_of(model)[0][:, output]
    rows = np.flatnonzero(~np.isnan(y))[:: 1 + len(y) // MOST_POINTS]
    places = (box_of(model).unit(model.report.x[rows]) - 0.5) @ direction
    names = [f"row {row}" for row in rows]
    marks = [Mark("points", places, *part, names=names) for part in parts(y[rows])]
    title, label = "The runs along the leading direction", "distance from the centre, in ranges"
    return Chart(title, label, model.output_names[output], marks)
