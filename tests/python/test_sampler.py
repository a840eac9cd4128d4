"""One contract for every strategy of `Sampler`, then what is particular to each."""

import numpy as np
import pytest
from harness import error
from models import uniform
from sampling_problems import LOCAL
from scipy.spatial.distance import cdist, pdist
from scipy.stats import qmc

import locum

SQUARE = [(0, 1), (0, 1)]
every_strategy = pytest.mark.parametrize(
    "strategy", ["auto", "quadric_difference", "space_filling"]
)


def wave(x):
    """Values and gradients."""
    phase = 4 * x[:, 0] + 3 * x[:, 1] ** 2
    return np.sin(phase), np.cos(phase)[:, None] * np.c_[np.full(len(x), 4), 6 * x[:, 1]]


def advance(sampler, rounds, count=4, function=wave):
    for _ in range(rounds):
        x = sampler.ask(count)
        sampler.tell(x, *function(x))
    return sampler


@every_strategy
def test_the_model_converges_on_distinct_feasible_points(strategy):
    sampler = locum.Sampler(SQUARE, constraint=lambda p: p.sum() < 1.3, strategy=strategy)
    advance(sampler, 8)
    assert sampler.x.shape == sampler.gradients.shape == (32, 2)
    assert (sampler.x.sum(axis=1) < 1.3).all()
    assert ((sampler.x >= 0) & (sampler.x <= 1)).all()
    assert pdist(sampler.x).min() > 1e-3
    q = uniform(1000, 2)
    q = q[q.sum(axis=1) < 1.3]
    assert error(sampler.model(q), wave(q)[0]) < 0.01
    assert 0 < sampler.error < 0.1


@every_strategy
def test_pending_points_are_kept_away_from_and_told_in_any_order(strategy):
    sampler = advance(locum.Sampler(SQUARE, strategy=strategy), 3)
    x = np.concatenate([sampler.ask(3), sampler.ask(), sampler.ask(2)])
    assert pdist(x).min() > 0.05
    assert np.array_equal(sampler.pending, x)
    sampler.tell(x[[4, 1]], *wave(x[[4, 1]]))
    sampler.tell(x[0].round(4), 0.3)  # as if it came back through a text file
    sampler.tell([0.123, 0.456], 0.1)  # never asked for
    sampler.cancel(x[2])
    assert np.array_equal(sampler.pending, x[[3, 5]])
    assert len(sampler.x) == 16
    assert np.isnan(sampler.gradients[-2:]).all()


@every_strategy
def test_the_seed_decides_the_points(strategy):
    first, again, other = (
        advance(locum.Sampler(SQUARE, strategy=strategy, seed=seed), 4).x for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@every_strategy
def test_units_do_not_matter(strategy):
    low, span = np.array([3e10, 1e-3]), np.array([1e10, 1e-7])
    plain = locum.Sampler(SQUARE, strategy=strategy)
    scaled = locum.Sampler(np.c_[low, low + span], strategy=strategy)
    x = uniform(12, 2)
    y, gradients = wave(x)
    plain.tell(x, y, gradients)
    scaled.tell(low + x * span, 1e6 * y, 1e6 * gradients / span)
    assert (scaled.ask(2) - low) / span == pytest.approx(plain.ask(2), abs=1e-6)
    assert scaled.error == pytest.approx(plain.error, rel=0.01, nan_ok=True)


@every_strategy
@pytest.mark.parametrize("first", [1, 12])
def test_a_constant_output_is_still_explored(strategy, first):
    sampler = locum.Sampler(SQUARE, strategy=strategy)
    sampler.tell(0.1 * uniform(first, 2), np.full(first, 7.0), np.zeros((first, 2)))
    advance(sampler, 5, function=lambda x: (np.full(len(x), 7.0), 0 * x))
    assert cdist(uniform(500, 2), sampler.x).min(axis=1).max() < 0.35
    assert sampler.model([[0.5, 0.5]]) == pytest.approx(7)
    assert np.isnan(sampler.error)


@every_strategy
def test_a_failing_region_is_avoided(strategy):
    def partly(x):
        y, gradients = wave(x)
        return np.where(x[:, 0] > 0.6, np.nan, y), gradients

    sampler = advance(locum.Sampler(SQUARE, strategy=strategy), 8, 2, partly)
    before = len(sampler.failed)
    advance(sampler, 15, 2, partly)
    assert before > 0
    # An even spread would waste 12 of these 30.
    assert len(sampler.failed) - before <= 6


@every_strategy
def test_several_complex_outputs(strategy):
    def spectrum(x):
        rates = np.array([1.0, 2.0, 3.0])
        y = np.exp(1j * np.outer(x[:, 0] + 0.5 * x[:, 1], rates))
        return y, (1j * rates * y)[:, :, None] * [1, 0.5]

    sampler = advance(locum.Sampler(SQUARE, strategy=strategy), 3, 6, spectrum)
    assert sampler.y == pytest.approx(spectrum(sampler.x)[0])
    assert sampler.gradients == pytest.approx(spectrum(sampler.x)[1])
    q = uniform(200, 2)
    assert error(sampler.model(q), spectrum(q)[0]) < 0.01


def test_many_outputs_share_their_principal_components():
    def sweep(x):
        return (np.sin(np.outer(x[:, 0] + x[:, 1] ** 2, np.linspace(1, 3, 40))),)

    sampler = advance(locum.Sampler(SQUARE), 3, 10, sweep)
    q = uniform(300, 2)
    assert 0.1 < sampler.error / error(sampler.model(q), sweep(q)[0]) < 10


def test_a_small_output_counts_as_much_as_a_large_one():
    x = uniform(14, 2)
    y = np.c_[wave(x)[0], np.tanh(10 * (x[:, 0] - 0.3))]
    alike, apart = locum.Sampler(SQUARE), locum.Sampler(SQUARE)
    alike.tell(x, y)
    apart.tell(x, y * [1e6, 1e-6])
    assert np.array_equal(alike.ask(3), apart.ask(3))


def test_auto_beats_a_sobol_design_on_a_peak():
    function, q = LOCAL[1], uniform(4000, 2)
    sampler = advance(locum.Sampler(SQUARE), 32, 2, lambda x: (function(x),))
    design = qmc.Sobol(2, rng=0).random(64)
    reached = error(sampler.model(q), function(q))
    assert reached < 0.5 * error(locum.fit(design, function(design))(q), function(q))
    assert 0.2 < sampler.error / reached < 5


@pytest.mark.filterwarnings("ignore:.*no better than the mean")
@every_strategy
def test_fifty_inputs(strategy):
    x, weights = uniform(60, 50), 2 / np.arange(1, 51)
    gradients = np.outer(np.cos(x @ weights), weights)
    gradients[8:] = np.nan
    sampler = locum.Sampler([(0, 1)] * 50, strategy=strategy)
    sampler.tell(x, np.sin(x @ weights), gradients)
    points = sampler.ask(2)
    assert ((points >= 0) & (points <= 1)).all()
    assert pdist(np.concatenate([x, points])).min() > 0.5


def test_repeated_runs():
    x = uniform(15, 2)
    sampler = locum.Sampler(SQUARE)
    sampler.tell(x, wave(x)[0])
    sampler.tell(x, wave(x)[0])
    assert cdist(sampler.ask(2), x).min() > 0.01


def test_more_points_than_a_dense_model_takes():
    sampler = locum.Sampler(SQUARE)
    x = uniform(2600, 2)
    sampler.tell(x[:14], wave(x[:14])[0])
    sampler.tell(x[14:], None)
    assert cdist(sampler.ask(2), x).min() > 0.002


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(1, 0)]}, "low < high"),
        ({"bounds": [(0, np.inf)]}, "finite"),
        ({"strategy": "best"}, "strategy must be one of"),
        ({"constraint": 3}, "constraint must be a function"),
        ({"constraint": lambda p: 1 - p.sum()}, "constraint must return True"),
        ({"constraint": lambda p: int(p[0] < 0.5)}, "constraint must return True"),
        ({"constraint": lambda p: False}, "constraint holds at none"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        locum.Sampler(**{"bounds": SQUARE} | options).ask()


def test_several_conditions_must_all_hold():
    assert (locum.Sampler(SQUARE, constraint=lambda p: p < 0.4).ask(9) < 0.4).all()


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (([0.1, 0.2, 0.3], 1), "x must have shape"),
        (([[0.1, 0.2], [np.nan, 0]], [1, 2]), "row 1"),
        (([[0.1, 0.2]], [1, 2]), "1 rows but y has 2"),
        (([0.1, 0.2], [1, 2]), "earlier runs have 1 real"),
        (([0.1, 0.2], 1, [1, 2, 3]), "gradients"),
    ],
)
def test_a_bad_result_changes_nothing(result, message):
    sampler = locum.Sampler(SQUARE)
    sampler.tell([0.5, 0.5], 1.0)
    with pytest.raises(ValueError, match=message):
        sampler.tell(*result)
    assert sampler.y.tolist() == [1]


def test_what_is_missing_is_named():
    with pytest.raises(ValueError, match="no run has succeeded"):
        _ = locum.Sampler(SQUARE).model
    with pytest.raises(ValueError, match="needs gradients"):
        advance(locum.Sampler(SQUARE, strategy="quadric_difference"), 2, 4, lambda x: wave(x)[:1])
