"""The automatic fit."""

from functools import partial
from typing import Unpack

from numpy.typing import ArrayLike

from . import _core
from ._model import Model, wrap
from ._training import Shared, fitted, training


def fit(
    x: ArrayLike, y: ArrayLike, gradients: ArrayLike | None = None, **shared: Unpack[Shared]
) -> Model:
    """Fit a model, choosing the method and its hyperparameters by cross-validation.

    `model.report.compared` lists what was tried. The same data always give the same model.

    Args:
        x: Points, (n, d), or (n,) for one input, in any units. A column of text is a category.
        y: Values, (n,) or (n, k), real or complex. NaN marks an output that a run lacks; each
            output is fitted to the runs that have it, with a warning.
        gradients: (n, d) or (n, k, d), with NaN where not known. A category's are ignored.

    Keyword Args:
        categorical: Inputs, by name or number, whose entries are levels with no order and nothing
            between them. Text, and a data frame's Categorical columns, need not be named.
        periodic: The period of each input that repeats, by name or number: {"angle": 360}.
        run_noise: The standard deviation of each run's error, in the units of y: (n,) or (n, k).
            Only `fit` and `Kriging` take these three.
        groups: A label a row. Rows with one label are left out together when the error is
            estimated. By default they are found from the design; `report.validation` says how.
        input_names, output_names: Kept with the model. A data frame supplies its own.
        metadata: A mapping of text to text, kept with the model.
        threads: The most threads, LAPACK's work included. The model does not depend on it.
        progress: True for a bar, or a function that takes the fraction done.

    Raises:
        ValueError: For bad input, naming the argument and the rows.
        NumericalError: For a breakdown, naming the likely cause.

    Warns:
        LocumWarning: If the model is doubtful.
    """
    data = training(x, y, gradients, shared, general=True)
    return wrap(fitted(partial(_core.fit, data.x, data.y, data.gradients), data.labels, shared))
