"""Fast, smooth, accurate stand-ins for expensive simulations."""

from typing import TYPE_CHECKING

from . import designs, green, plot
from ._analysis import failure_probability, sobol_indices
from ._difference import quadric_difference
from ._errors import FormatError, LocumWarning, NumericalError, TooLargeError
from ._explore import explore
from ._fit import fit
from ._kriging import CoKriging, Kriging
from ._least_squares import MovingLeastSquares, Polynomial
from ._minimize import minimize
from ._model import Model, load
from ._optimize import optimize
from ._optimizer import Optimizer
from ._rbf import Gimq, Rbf
from ._report import Report
from ._sampler import Sampler
from ._subsampling import residual_subsampling

__version__ = "0.1.0"

__all__ = [
    "CoKriging",
    "FormatError",
    "Gimq",
    "Kriging",
    "LocumWarning",
    "Model",
    "MovingLeastSquares",
    "NumericalError",
    "Optimizer",
    "Polynomial",
    "Rbf",
    "Report",
    "Sampler",
    "TooLargeError",
    "designs",
    "explore",
    "failure_probability",
    "fit",
    "green",
    "load",
    "minimize",
    "optimize",
    "plot",
    "quadric_difference",
    "residual_subsampling",
    "sobol_indices",
]

# Tracebacks, documentation and pickles name the public module, not the private one.
for _name in __all__:
    if callable(globals()[_name]):
        globals()[_name].__module__ = __name__

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # These need extras, which are slow to import.
        if name in ("openmdao", "sklearn"):
            import importlib

            return importlib.import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
