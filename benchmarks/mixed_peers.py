"""Other libraries' kriging with a category, whose level's number is the first input."""

from collections.abc import Callable
from typing import Any

import egobox as egx
import numpy as np
from harness import Floats
from smt.applications.mixed_integer import MixedIntegerKrigingModel
from smt.design_space import CategoricalVariable, DesignSpace, FloatVariable
from smt.surrogate_models import KRG, MixIntKernelType

Predictor = Callable[[Floats], Any]


def level_names(x: Floats) -> list[str]:
    return [str(level) for level in range(int(x[:, 0].max()) + 1)]


def smt(x: Floats, y: Floats) -> Predictor:
    space = DesignSpace(
        [CategoricalVariable(level_names(x))] + [FloatVariable(0, 1)] * len(x.T[1:])
    )
    kernel = MixIntKernelType.CONT_RELAX
    model = MixedIntegerKrigingModel(
        KRG(design_space=space, categorical_kernel=kernel, print_global=False)
    )
    model.set_training_values(x, y)
    model.train()
    return model.predict_values


def egobox(x: Floats, y: Floats) -> Predictor:
    """On a column for each level, since version 1.0.0 panics when it is given an enumeration."""
    columns = np.eye(len(level_names(x)))

    def unfolded(points: Floats) -> Floats:
        return np.c_[columns[points[:, 0].astype(int)], points[:, 1:]]

    model = egx.Gpx.builder(seed=0).fit(unfolded(x), y)
    return lambda q: model.predict(unfolded(q))


MIXED_PEERS = {"SMT": smt, "egobox": egobox}
