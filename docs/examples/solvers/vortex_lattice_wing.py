"""A swept wing in OpenAeroStruct's vortex-lattice method, with viscous drag and adjoint gradients.

A point is the angle of attack and seven twists, in degrees, and then four factors on the chord.
Twist and chord are B-splines, whose control points run from the tip to the root.
"""

import numpy as np
import openmdao.api as om
from openaerostruct.aerodynamics.aero_groups import AeroPoint
from openaerostruct.geometry.geometry_group import Geometry
from openaerostruct.meshing.mesh_generator import generate_mesh

TWISTS, CHORDS = 7, 4
BOUNDS = [(0.0, 10.0)] + [(-6.0, 6.0)] * TWISTS + [(0.5, 1.5)] * CHORDS
INPUTS = ["alpha", "wing.twist_cp", "wing.chord_cp"]
OUTPUTS = ["flight.wing_perf.CD", "flight.wing_perf.CL", "flight.wing.S_ref"]
SPAN, AREA = 12.0, 18.0  # m and m², of the plain rectangle
FLIGHT = {
    "v": (60.0, "m/s"),
    "alpha": (5.0, "deg"),
    "Mach_number": (0.18, None),
    "re": (4e6, "1/m"),
    "rho": (1.225, "kg/m**3"),
    "cg": (np.zeros(3), "m"),
}


def _surface() -> dict[str, object]:
    planform = {"wing_type": "rect", "span": SPAN, "root_chord": AREA / SPAN, "symmetry": True}
    return {
        "name": "wing",
        "symmetry": True,
        "mesh": generate_mesh({"num_x": 2, "num_y": 25, **planform}),
        "S_ref_type": "projected",
        "sweep": 20.0,
        "twist_cp": np.zeros(TWISTS),
        "chord_cp": np.ones(CHORDS),
        "t_over_c_cp": np.array([0.12]),
        "c_max_t": 0.3,
        "k_lam": 0.05,
        "CL0": 0.0,
        "CD0": 0.0,
        "with_viscous": True,
        "with_wave": False,
    }


class Wing:
    """Called with a point, it returns (drag in counts, lift coefficient, area) and their slopes."""

    def __init__(self) -> None:
        surface, flight = _surface(), om.IndepVarComp()
        for name, (value, units) in FLIGHT.items():
            flight.add_output(name, val=value, units=units)
        self.problem = om.Problem(reports=False)
        model = self.problem.model
        model.add_subsystem("conditions", flight, promotes=["*"])
        model.add_subsystem("wing", Geometry(surface=surface))
        model.add_subsystem("flight", AeroPoint(surfaces=[surface]), promotes_inputs=list(FLIGHT))
        model.connect("wing.mesh", ["flight.wing.def_mesh", "flight.aero_states.wing_def_mesh"])
        model.connect("wing.t_over_c", "flight.wing_perf.t_over_c")
        self.problem.setup(mode="rev")

    def __call__(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        for name, values in zip(INPUTS, np.split(point, [1, 1 + TWISTS]), strict=True):
            self.problem.set_val(name, values)
        self.problem.run_model()
        y = np.array([self.problem.get_val(name).item() for name in OUTPUTS])
        slopes = self.problem.compute_totals(OUTPUTS, INPUTS, return_format="array")
        units = np.array([1e4, 1, 1])
        return units * y, units[:, None] * slopes
