from collections.abc import Callable
from pathlib import Path
from typing import Any

from ._arrays import Floats, Values

simd_level: str

class Control:
    def __init__(self, threads: int, progress: Callable[[float], object] | None, /) -> None: ...

class Labels:
    inputs: list[str]
    outputs: list[str]
    complex: bool
    keep_output_axis: bool
    metadata: dict[str, str]
    def __init__(
        self,
        *,
        inputs: list[str] = ...,
        outputs: list[str] = ...,
        complex: bool = ...,
        keep_output_axis: bool = ...,
        metadata: dict[str, str] = ...,
        levels: dict[int, list[str]] = ...,
    ) -> None: ...

class ModelOptions:
    def __init__(
        self,
        control: Control,
        *,
        labels: Labels = ...,
        groups: list[int] = ...,
        categorical: list[int] = ...,
        periodic: dict[int, float] = ...,
        run_noise: Floats = ...,
    ) -> None: ...

class Model:
    inputs: int
    outputs: int
    labels: Labels
    bounds: list[tuple[float, float]]
    levels: dict[int, list[tuple[str, float]]]
    periods: dict[int, float]
    has_std: bool
    method: str
    names_rows: bool
    warnings: list[str]
    def report(self) -> dict[str, Any]: ...
    def predict_one(self, query: object, /) -> Values | None: ...
    def gradient_one(self, query: object, /) -> Values | None: ...
    def std_one(self, query: object, noise: bool, /) -> Floats | None: ...
    def predict(self, points: Floats, control: Control, /) -> Floats: ...
    def gradient(self, points: Floats, control: Control, /) -> Floats: ...
    def hessian(self, points: Floats, control: Control, /) -> Floats: ...
    def std(self, points: Floats, control: Control, noise: bool, /) -> Floats: ...
    def gradient_std(self, points: Floats, control: Control, /) -> Floats: ...
    def covariance(self, points: Floats, control: Control, noise: bool, /) -> Floats: ...
    def sample(
        self, points: Floats, count: int, control: Control, noise: bool, seed: int, /
    ) -> Floats: ...
    def updated(self, x: Floats, y: Floats, gradients: Floats, control: Control, /) -> Model: ...
    def outside(self, points: Floats, columns: list[int], /) -> list[bool]: ...
    def save(self, path: Path, /) -> None: ...
    def to_bytes(self) -> bytes: ...

def load(path: Path, /) -> Model: ...
def from_bytes(contents: bytes, /) -> Model: ...
def export_c(model: Model, name: bytes, /) -> str: ...
def progressive_lattice(dimension: int, level: int, /) -> Floats: ...

# Each fitter's own options go by name, as in its C++ struct.
def fit(x: Floats, y: Floats, gradients: Floats, shared: ModelOptions, /, **own: Any) -> Model: ...
def gimq(x: Floats, y: Floats, gradients: Floats, shared: ModelOptions, /, **own: Any) -> Model: ...
def kriging(
    x: Floats, y: Floats, gradients: Floats, shared: ModelOptions, /, **own: Any
) -> Model: ...
def cokriging(
    levels: list[tuple[Floats, Floats, Floats]], shared: ModelOptions, /, **own: Any
) -> Model: ...
def rbf(x: Floats, y: Floats, shared: ModelOptions, /, **own: Any) -> Model: ...
def polynomial(x: Floats, y: Floats, shared: ModelOptions, /, **own: Any) -> Model: ...
def moving_least_squares(x: Floats, y: Floats, shared: ModelOptions, /, **own: Any) -> Model: ...

class GreenGroup:
    def __init__(self, points: Floats, nodes: Floats, /) -> None: ...

class GreenShape:
    def __init__(self, kernel: str, length: float, /) -> None: ...

class HelmholtzOperator:
    rows: int
    cols: int
    error: float
    memory: int
    def __init__(
        self,
        points: Floats,
        targets: Floats | None,
        wavenumber: float,
        tolerance: float,
        control: Control,
        /,
    ) -> None: ...
    def apply(self, x: Values, adjoint: bool, control: Control, /) -> Values: ...

def tartan_grid(box: list[tuple[float, float]], per_axis: int, /) -> Floats: ...
def near_surface_nodes(
    points: Floats,
    box: list[tuple[float, float]],
    per_axis: int,
    alpha: float,
    triangles: list[list[int]],
    /,
) -> Floats: ...
def cardinal_functions(points: Floats, nodes: Floats, shape: GreenShape, /) -> Floats: ...
def degenerate_approximation(
    targets: GreenGroup, sources: GreenGroup, wavenumber: float, shape: GreenShape, /
) -> Values: ...
def interpolation_error(
    targets: GreenGroup, sources: GreenGroup, wavenumber: float, shape: GreenShape, /
) -> float: ...
def fewest_nodes(
    targets: Floats,
    sources: Floats,
    target_box: list[tuple[float, float]],
    source_box: list[tuple[float, float]],
    wavenumber: float,
    tolerance: float,
    kernel: str,
    near_surface: bool,
    control: Control,
    /,
) -> tuple[int, float, float, Floats, Floats]: ...

_Bounds = list[tuple[float, float]]
_Constraint = Callable[[Floats], list[bool]] | None

class Run:
    coarse: bool
    x: list[float]
    y: list[float]
    gradient: list[float]
    note: str
    complex: bool
    keep_output_axis: bool
    failed: bool
    def __init__(
        self,
        x: list[float],
        y: list[float],
        gradient: list[float],
        note: str,
        complex: bool,
        keep_output_axis: bool,
        /,
    ) -> None: ...

class _Study:
    def ask(self, count: int, control: Control, /) -> Floats: ...
    def tell(self, runs: list[Run], /) -> None: ...
    def cancel(self, x: Floats, /) -> None: ...
    def runs(self, first: int, /) -> list[Run]: ...
    def pending(self) -> Floats: ...
    def model(self, options: ModelOptions, /) -> Model: ...
    def take_warnings(self) -> list[str]: ...
    def close(self) -> None: ...

class Sampler(_Study):
    def __init__(
        self,
        bounds: _Bounds,
        constraint: _Constraint,
        strategy: int,
        journal: Path | None,
        seed: int,
        levels: dict[int, list[str]],
        /,
    ) -> None: ...
    def error(self, control: Control, /) -> float: ...

class Standing:
    objective: float
    feasible: bool
    best: int

class Optimizer(_Study):
    def __init__(self, bounds: _Bounds, /, **options: object) -> None: ...
    def wants_coarse(self, x: list[float], /) -> bool: ...
    def standings(self) -> list[Standing]: ...
    def spent(self) -> float: ...

def require_writable(path: Path, /) -> None: ...
def write_atomically(path: Path, data: bytes, /) -> None: ...
def read_journal(path: Path, /) -> list[Run]: ...
def quadric_difference(
    gimq: Model,
    hmq: Model,
    bounds: _Bounds,
    density: float,
    constraint: _Constraint,
    control: Control,
    /,
) -> tuple[float, float, list[float], bool]: ...
def residual_subsampling(
    simulate: Callable[[list[float]], list[float]],
    bounds: _Bounds,
    refine: float,
    coarsen: float,
    start: int,
    budget: int | None,
    control: Control,
    /,
) -> tuple[list[tuple[Floats, float]], str]: ...
