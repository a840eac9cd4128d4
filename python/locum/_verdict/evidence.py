"""The numbers behind a verdict. They cost a few predictions at a few hundred of the runs."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._arrays import Floats
from .._report import Report
from .responses import Response, pooled_shares, responses_of, rms, spreads

if TYPE_CHECKING:
    from .._model import Model

# The noise is known to a few percent from so many runs.
MOST_PROBES = 300
# With fewer repeats, their scatter is not known to within a third.
FEWEST_REPEATS = 5
# An input with less of the squared slope than this has a tenth of the whole slope.
SLIGHT_SHARE = 0.01
# The usual size of a first design. Below it, a smoother takes what it cannot resolve for noise.
RUNS_AN_INPUT = 10


class Finding(NamedTuple):
    """Of one response. `error`, `spread` and `noise` are in its units; unknown noise is 0."""

    response: Response
    error: float
    spread: float
    noise: float
    shares: Floats

    @property
    def relative(self) -> float:
        return self.error / self.spread if self.spread > 0 else 0.0

    @property
    def is_mostly_noise(self) -> bool:
        return self.noise > math.sqrt(0.5) * self.error > 0


def uses_gradients(report: Report) -> bool:
    settings = {key.rpartition("/")[2] for key in report.hyperparameters}
    return "gimq" in report.method or "gradient_noise" in settings


class Evidence:
    def __init__(self, model: "Model") -> None:
        self.model = model
        self.report = report = model.report
        self.y = report.y.reshape(len(report.x), -1)
        self.residuals = report.residuals.reshape(self.y.shape)
        self.errors = np.atleast_1d(report.loo_error)
        self.varying = np.flatnonzero(np.ptp(model.bounds, axis=1) > 0)
        self.has_gradients = uses_gradients(report)
        _, self._site = np.unique(report.x, axis=0, return_inverse=True)
        self.designs = int(self._site.max()) + 1
        self._spreads, shares = spreads(self.y), np.atleast_2d(report.importance)
        self._probes = np.linspace(0, len(self.y) - 1, min(len(self.y), MOST_PROBES)).astype(int)
        self._predicted = model(report.x[self._probes]).reshape(len(self._probes), -1)
        scatter = self._scatter_of_repeats()
        self.noise_is_measured = bool(scatter.any())
        noise = scatter if self.noise_is_measured else self._smoothed_away()
        self.findings = [
            self._finding(own, noise, shares) for own in responses_of(model.output_names)
        ]

    def _finding(self, response: Response, noise: Floats, shares: Floats) -> Finding:
        own = response.outputs
        error, spread = rms(self.errors[own]), self._spreads[own]
        shares = pooled_shares(shares[own], spread)
        needed = RUNS_AN_INPUT * int(np.count_nonzero(shares >= SLIGHT_SHARE))
        is_known = self.noise_is_measured or self.designs >= max(needed, 2 * len(self.varying))
        return Finding(response, error, rms(spread), min(rms(noise[own]), error) * is_known, shares)

    def _scatter_of_repeats(self) -> Floats:
        """Each output's standard deviation among runs of one design; 0 with too few."""
        scatter, site = np.zeros(self.y.shape[1]), self._site.ravel()
        if len(site) - self.designs < FEWEST_REPEATS:
            return scatter
        for output, column in enumerate(self.y.T):
            rows = np.flatnonzero(~np.isnan(column))
            rows = rows[np.argsort(site[rows], kind="stable")]
            steps = np.diff(column[rows])[np.diff(site[rows]) == 0]
            # A row that was merely pasted twice says nothing of the noise.
            if np.count_nonzero(steps) >= FEWEST_REPEATS:
                scatter[output] = rms(steps) / np.sqrt(2)
        return scatter

    def _smoothed_away(self) -> Floats:
        """On average, a run's misfit times its cross-validated residual is the noise's variance."""
        if "polynomial" in self.report.method or "least_squares" in self.report.method:
            return np.zeros(self.y.shape[1])  # Their misfit may be their own stiffness.
        rows, misfit = self._probes, self.y[self._probes] - self._predicted
        unit = np.where(self._spreads > 0, self._spreads, 1)
        products = (misfit / unit * np.conj(self.residuals[rows] / unit)).real
        counts = np.maximum(np.isfinite(products).sum(axis=0), 1)
        return np.asarray(unit * np.sqrt(np.maximum(np.nansum(products, axis=0) / counts, 0)))

    def share_of_variance(self, axes: Sequence[int], findings: Sequence[Finding]) -> float:
        """What some inputs move, shuffled among the runs: the mean over the responses."""
        x = self.report.x[self._probes]
        x[:, axes] = np.random.default_rng(0).permutation(x[:, axes])
        change = self.model(x).reshape(len(x), -1) - self._predicted
        moved = [rms(change[:, own.response.outputs]) / own.spread for own in findings]
        return float(np.mean(np.square(moved)) / 2)

    def share_of_suspects(self) -> float:
        """Of the squared residuals: the greatest among the responses."""
        rows, shares = list(self.report.suspect_rows), [0.0]
        for finding in self.findings if rows else ():
            if finding.spread > 0:
                squares = np.abs(self.residuals[:, finding.response.outputs] / finding.spread) ** 2
                shares.append(np.nansum(squares[rows]) / (np.nansum(squares) or 1))
        return float(max(shares))

    def tied_inputs(self) -> list[int]:
        """Those of which some weighted sum hardly changes from run to run."""
        # Independent inputs leave over a quarter of the spread along every direction, given twice
        # as many runs as inputs. A tenth is a correlation of 0.99 between two.
        thin = 0.1
        x = self.report.x[:: 1 + len(self.y) // 2000]
        axes = [k for k in self.varying if k not in self.model._categories and np.ptp(x[:, k]) > 0]
        if len(axes) < 2 or min(self.designs, len(x)) < 2 * len(axes) + 4:
            return []
        unit = (x[:, axes] - x[:, axes].min(axis=0)) / np.ptp(x[:, axes], axis=0)
        variances, directions = np.linalg.eigh(np.corrcoef(unit.T))
        parts = np.linalg.norm(directions[:, variances < thin**2], axis=1)
        return [int(axis) for axis, part in zip(axes, parts, strict=True) if part > parts.max() / 4]
