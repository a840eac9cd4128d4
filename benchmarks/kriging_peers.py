"""Other libraries' Gaussian processes, behind one signature.

Each takes inputs in the unit cube and standardised values, and returns its predictor.
"""

from collections.abc import Callable
from typing import Any

import egobox as egx
import gpytorch as gp
import numpy as np
import pylibkriging
import torch
from harness import Floats
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from smt.design_space import DesignSpace
from smt.surrogate_models import GEKPLS, KPLS, KRG

Predictor = Callable[[Floats], Any]

# PyTorch's first optimiser spends seconds on imports, which are no part of a fit.
torch.optim.Adam([torch.zeros(1, requires_grad=True)]).step()


def libkriging(x: Floats, y: Floats, gradients: Floats | None) -> Predictor:
    model = pylibkriging.Kriging(y, x, "matern5_2")
    return lambda q: model.predict(q, False, False, False)[0]


def egobox(x: Floats, y: Floats, gradients: Floats | None) -> Predictor:
    return egx.Gpx.builder(seed=0).fit(x, y).predict


def scikit_learn(x: Floats, y: Floats, gradients: Floats | None) -> Predictor:
    matern = kernels.Matern(np.ones(x.shape[1]), (1e-2, 1e3), nu=2.5)
    kernel = kernels.ConstantKernel() * matern + kernels.WhiteKernel(1e-4, (1e-10, 1))
    return GaussianProcessRegressor(kernel).fit(x, y).predict


def smt(x: Floats, y: Floats, gradients: Floats | None) -> Predictor:
    """GEKPLS with gradients; without them KRG, or KPLS above ten inputs."""
    d = x.shape[1]
    if gradients is None:
        model = KRG(print_global=False) if d <= 10 else KPLS(n_comp=3, print_global=False)
    else:
        cube = DesignSpace(np.tile([0.0, 1.0], (d, 1)))
        model = GEKPLS(design_space=cube, n_comp=min(3, d), extra_points=2, print_global=False)
    model.set_training_values(x, y)
    for axis in range(0 if gradients is None else d):
        model.set_training_derivatives(x, gradients[:, axis], axis)
    model.train()
    return model.predict_values


def gpytorch(x: Floats, y: Floats, gradients: Floats | None) -> Predictor:
    """A Gaussian kernel with a length per axis, after 50 steps of Adam."""
    torch.set_default_dtype(torch.float64)
    torch.manual_seed(0)
    d, plain = x.shape[1], gradients is None
    inputs, targets = torch.tensor(x), torch.tensor(y if plain else np.c_[y, gradients])
    noise = (
        gp.likelihoods.GaussianLikelihood()
        if plain
        else gp.likelihoods.MultitaskGaussianLikelihood(num_tasks=d + 1)
    )
    kernel = gp.kernels.RBFKernel if plain else gp.kernels.RBFKernelGrad
    normal = gp.distributions.MultivariateNormal
    normal = normal if plain else gp.distributions.MultitaskMultivariateNormal

    class Process(gp.models.ExactGP):
        def __init__(self) -> None:
            super().__init__(inputs, targets, noise)
            self.mean = gp.means.ConstantMean() if plain else gp.means.ConstantMeanGrad()
            self.kernel = gp.kernels.ScaleKernel(kernel(ard_num_dims=d))

        def forward(self, q: Any) -> Any:
            return normal(self.mean(q), self.kernel(q))

    model = Process()
    optimiser = torch.optim.Adam(model.parameters(), lr=0.1)
    likelihood = gp.mlls.ExactMarginalLogLikelihood(noise, model)
    for _ in range(50):
        optimiser.zero_grad()
        (-likelihood(model(inputs), targets)).backward()
        optimiser.step()
    model.eval()

    def predict(q: Floats) -> Floats:
        with torch.no_grad(), gp.settings.skip_posterior_variances():
            means = [model(part).mean.reshape(len(part), -1) for part in torch.tensor(q).split(50)]
        return torch.cat(means)[:, 0].numpy()

    return predict


PEERS = {
    "libKriging": libkriging,
    "egobox": egobox,
    "scikit-learn": scikit_learn,
    "SMT": smt,
    "GPyTorch": gpytorch,
}
TAKE_GRADIENTS = ("SMT", "GPyTorch")
