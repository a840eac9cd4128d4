"""Kriging models."""

from collections.abc import Sequence
from functools import partial
from typing import Unpack

from numpy.typing import ArrayLike

from . import _core
from ._arrays import number_list, whole_number
from ._model import Model
from ._training import Level, Shared, fitted, training, training_levels


class Kriging(Model, method="kriging"):
    """Gaussian process regression, with gradients if there are any, and a `std`.

    Whatever is None is chosen by maximum likelihood, as is the metric: one length, one per axis,
    or lengths along directions learnt from the data. Noise is kept only on clear evidence.
    Large problems are solved iteratively or on inducing points; the report says which.

    Args:
        x: Points, (n, d), or (n,) for one input. A column of text is a category.
        y: Values, (n,) or (n, k), real or complex.
        gradients: (n, d) or (n, k, d), with NaN where not known.
        kernel: "gaussian", "matern52", "matern32" or "exponential". With a given `length` the
            default is "matern52".
        separable: True for a product over axes, False for a function of distance.
        length: A number or one per axis, in the units of x.
        degree: Of the trend, which is fitted by generalised least squares; -1 for none.
        noise: The standard deviation of the errors in y, a number or one per output. 0
            interpolates.
        gradient_noise: That of the errors in the gradients, a number or one per input. 0
            reproduces them.
        **shared: As for `locum.fit`, with `categorical`, `periodic` and `run_noise`.
    """

    __slots__ = ()

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        gradients: ArrayLike | None = None,
        *,
        kernel: str | None = None,
        separable: bool | None = None,
        length: ArrayLike | None = None,
        degree: int = 0,
        noise: ArrayLike | None = None,
        gradient_noise: ArrayLike | None = None,
        **shared: Unpack[Shared],
    ) -> None:
        data = training(x, y, gradients, shared, general=True)
        fitter = partial(
            _core.kriging,
            data.x,
            data.y,
            data.gradients,
            kernel=kernel,
            separable=None if separable is None else bool(separable),
            length=number_list(length, "length"),
            degree=None if degree is None else whole_number(degree, "degree"),
            noise=number_list(noise, "noise"),
            gradient_noise=number_list(gradient_noise, "gradient_noise"),
        )
        self._core = fitted(fitter, data.labels, shared)


class CoKriging(Model, method="cokriging"):
    """Kriging of a few fine runs, helped by many cheap coarse ones.

    Each level is ρ times the one before, plus a process of its own; ρ is estimated in the
    likelihood. The model interpolates the finest level. A coarser level that does not help is
    ignored, and the report says so.

    Args:
        levels: Two or more of (x, y) or (x, y, gradients), as for `Kriging`, coarsest first.
            Their points need not be shared. A coarse level may lack inputs: a data frame leaves
            them out, and an array fills their columns with NaN.
        frequencies: If each row of y is a frequency response, its m increasing frequencies;
            several channels follow one another. The fine response at f is then matched to the
            coarse one at p(f), for a fitted increasing cubic p. The report's hyperparameters give
            its coefficients, lowest first, as "frequency_map", and p(f) as "scaled_frequencies".
        kernel, separable: As for `Kriging`, at every level.
        **shared: As for `locum.fit`.
    """

    __slots__ = ()

    def __init__(
        self,
        levels: Sequence[Level],
        *,
        frequencies: ArrayLike | None = None,
        kernel: str | None = None,
        separable: bool | None = None,
        **shared: Unpack[Shared],
    ) -> None:
        data = training_levels(levels, shared)
        fitter = partial(
            _core.cokriging,
            [(level.x, level.y, level.gradients) for level in data],
            frequencies=number_list(frequencies, "frequencies"),
            kernel=kernel,
            separable=None if separable is None else bool(separable),
        )
        self._core = fitted(fitter, data[-1].labels, shared)
