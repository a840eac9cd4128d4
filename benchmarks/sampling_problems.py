"""Test functions for adaptive sampling, in three groups."""

from typing import Any

import numpy as np
from catalogue import BOREHOLE, FRANKE, Function, cube, robot_arm, rosenbrock, sine_sum, two_ridges


def peak(x: Any) -> Any:
    return np.exp(-((x[0] - 0.7) ** 2 + (x[1] - 0.35) ** 2) / 0.1**2)


def peak_on_slope(x: Any) -> Any:
    return np.exp(-((x[0] - 0.3) ** 2 + (x[1] - 0.6) ** 2) / 0.1**2) + 0.3 * np.sin(2 * x[0] + x[1])


def two_peaks(x: Any) -> Any:
    return 1 / (1 + 100 * ((x[0] - 0.25) ** 2 + (x[1] - 0.3) ** 2)) + 0.6 / (
        1 + 200 * ((x[0] - 0.8) ** 2 + (x[1] - 0.75) ** 2)
    )


def peak_3d(x: Any) -> Any:
    return 1 / (1 + 40 * ((x[0] - 0.6) ** 2 + (x[1] - 0.3) ** 2 + (x[2] - 0.7) ** 2))


def ridge(x: Any) -> Any:
    return np.exp(-(((x[0] + 0.5 * x[1] - 0.9) / 0.1) ** 2))


def front(x: Any) -> Any:
    return np.tanh(15 * (x[1] - 0.3 - 0.5 * x[0] ** 2))


def wing_weight(x: Any) -> Any:
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = x
    cosine = np.cos(sweep * np.pi / 180)
    shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
    loads = fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49
    return 0.036 * area**0.758 * shape * loads + area * paint


THESIS = [
    Function("0.2 eˣ sin x²", lambda x: 0.2 * np.exp(x[0]) * np.sin(x[0] ** 2), cube(1, 0, 4)),
    Function("2 sin xy", lambda x: 2 * np.sin(x[0] * x[1]), cube(2, 0, np.pi)),
    Function("0.2 eˣ sin y²", lambda x: 0.2 * np.exp(x[0]) * np.sin(x[1] ** 2), cube(2, 0, 4)),
    Function("5 ∏ sin(2x + 1)", lambda x: 5 * np.sin(2 * x + 1).prod(axis=0), cube(3, 0, np.pi)),
]
LOCAL = [
    Function("peak", peak, cube(2)),
    Function("peak on a slope", peak_on_slope, cube(2)),
    Function("two peaks", two_peaks, cube(2)),
    Function("peak", peak_3d, cube(3)),
    Function("oblique ridge", ridge, cube(2)),
    Function("curved front", front, cube(2)),
]
SMOOTH = [
    FRANKE,
    BOREHOLE,
    Function("robot arm", robot_arm, cube(4) + cube(4, 0, 2 * np.pi)),
    Function("Rosenbrock", rosenbrock, cube(10, -2, 2)),
    Function(
        "wing weight",
        wing_weight,
        [
            *[(150, 200), (220, 300), (6, 10), (-10, 10), (16, 45)],
            *[(0.5, 1), (0.08, 0.18), (2.5, 6), (1700, 2500), (0.025, 0.08)],
        ],
    ),
    Function("two directions", two_ridges, cube(12)),
    Function("sine sum", sine_sum, cube(20)),
]
