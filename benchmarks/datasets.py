"""The public data sets, as raw columns."""

from functools import cache
from typing import NamedTuple

import numpy as np
from harness import Floats, data_file


class Data(NamedTuple):
    x: Floats
    y: Floats
    gradients: Floats | None = None

    def rows(self, which: np.ndarray) -> "Data":
        return Data(*(None if part is None else part[which] for part in self))


# File, inputs, output.
ADJOINT = {
    "NACA drag": ("naca0012.csv", 18, "Drag"),
    "NACA lift": ("naca0012.csv", 18, "Lift"),
    "ONERA drag": ("onera_m6.csv", 50, "Drag"),
    "ONERA lift": ("onera_m6.csv", 50, "Lift"),
    "B777 thrust": ("b777_engine.csv", 3, "thrust"),
    "MHD field": ("mhd_bind.csv", 5, "Bind"),
    "MHD velocity": ("mhd_uavg.csv", 5, "Uavg"),
    "B777 sfc": ("b777_engine.csv", 3, "sfc"),
}
# File, delimiter. The last column is the output.
VALUES_ONLY = {
    "yacht": ("yacht.data", "\t"),
    "concrete": ("concrete.csv", ";"),
    "airfoil noise": ("airfoil_noise.dat", "\t"),
}


@cache
def load(name: str) -> Data | None:
    """The data set, or None if its file is absent. Adjoint sets lose their repeated inputs."""
    path = data_file((ADJOINT | VALUES_ONLY)[name][0])
    if path is None:
        return None
    if name in VALUES_ONLY:
        table = np.loadtxt(path, delimiter=VALUES_ONLY[name][1], skiprows=1)
        return Data(table[:, :-1], table[:, -1])
    _, d, output = ADJOINT[name]
    header = path.read_text().partition("\n")[0].split(",")
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    table = table[np.sort(np.unique(table[:, :d], axis=0, return_index=True)[1])]
    slopes = [header.index(f"d{output}/d{axis}") for axis in header[:d]]
    return Data(table[:, :d], table[:, header.index(output)], table[:, slopes])
