"""What every model promises."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from models import central_differences, every_model, relative_error, smooth, uniform
from numpy.testing import assert_allclose, assert_array_equal

import locum

X, Q = uniform(60, 3), 0.1 + 0.8 * uniform(37, 3, seed=1)
Y, G = smooth(X)


@cache
def fitted(maker):
    return maker.make(X, Y, G)


@every_model
def test_is_accurate_and_knows_roughly_how_accurate(maker):
    model = fitted(maker)
    q = uniform(2000, 3, seed=2)
    error = relative_error(model(q), smooth(q)[0])
    assert error < 0.15
    assert error / 5 < model.report.relative_error < 5 * error
    assert model.report.loo_error == pytest.approx(model.report.relative_error * Y.std())
    assert model.report.loo_error == pytest.approx(np.sqrt(np.nanmean(model.report.residuals**2)))


@every_model
def test_reproduces_its_data(maker):
    model = fitted(maker)
    assert_allclose(model(X), Y, atol=1e-3 if maker.interpolates else 0.3)
    if maker.uses_gradients:
        assert_allclose(model.gradient(X), G, atol=1e-2)


@every_model
def test_derivatives_match_finite_differences(maker):
    model = fitted(maker)
    # The step balances truncation against the rounding noise of an ill-conditioned sum.
    assert_allclose(model.gradient(Q), central_differences(model, Q, 1e-4), atol=1e-4)
    assert_allclose(model.hessian(Q), central_differences(model.gradient, Q, 1e-4), atol=2e-3)


@every_model
def test_results_keep_the_shape_of_y(maker):
    scalar, column = fitted(maker), maker.make(X, Y[:, None], G[:, None])
    pair = maker.make(X, np.c_[Y, -Y], np.stack([G, -G], axis=1))
    for model, tail in ((scalar, ()), (column, (1,)), (pair, (2,))):
        for q, head in ((Q, (37,)), (Q[:1], (1,)), (Q[0], ()), (list(Q[0]), ()), (Q[:0], (0,))):
            assert model(q).shape == head + tail
            assert model.gradient(q).shape == (*head, *tail, 3)
            assert model.hessian(q).shape == (*head, *tail, 3, 3)
            assert not maker.has_std or model.std(q).shape == head + tail
        assert np.shape(model.report.loo_error) == tail
    assert_allclose(pair(Q), np.c_[scalar(Q), -scalar(Q)], atol=1e-3)


@every_model
def test_one_point_gives_what_a_batch_does(maker):
    model = fitted(maker)
    methods = [model.predict, model.gradient]
    if maker.has_std:
        methods += [model.std, partial(model.std, noise=False)]
    for method in methods:
        # Sums are taken in another order, and a flat kernel's terms cancel.
        assert_allclose([method(point) for point in Q], method(Q), rtol=1e-2, atol=1e-5)
        with pytest.raises(ValueError, match="finite"):
            method(np.array([0.5, np.nan, 0.5]))


@every_model
def test_one_input_may_be_a_vector(maker):
    x = np.linspace(0, 1, 15)
    model = maker.make(x, np.sin(2 * x), 2 * np.cos(2 * x))
    assert model([0.2, 0.5]) == pytest.approx(np.sin([0.4, 1.0]), abs=0.03)
    assert model(0.5).shape == ()
    assert model(np.array([0.5])).shape == (1,)


@every_model
def test_one_point_agrees_with_a_batch(maker):
    model = fitted(maker)
    assert_allclose([model(point) for point in Q], model(Q), rtol=0, atol=1e-7)


@every_model
def test_complex_outputs(maker):
    turn = np.exp(1j * X[:, 0])
    gradients = turn[:, None] * (G + 1j * Y[:, None] * np.eye(3)[0])
    model = maker.make(X, turn * Y, gradients)
    # A quadratic cannot do better than about 0.2.
    limit = 0.15 if maker.interpolates else 0.3
    assert relative_error(model(Q), np.exp(1j * Q[:, 0]) * smooth(Q)[0]) < limit
    assert_allclose(model.gradient(Q), central_differences(model, Q, 1e-4), atol=1e-3)
    assert not maker.has_std or model.std(Q).dtype == float


@every_model
def test_std_exists_or_says_that_it_does_not(maker):
    model = fitted(maker)
    assert model.has_std == maker.has_std
    if maker.has_std:
        q = uniform(1000, 3, seed=2)
        assert np.mean(np.abs(model(q) - smooth(q)[0]) < 1.96 * model.std(q)) > 0.8
        assert model.std(X).max() < 0.2 * model.std([3.0, 3.0, 3.0])
    else:
        with pytest.raises(ValueError, match="has no std"):
            model.std(Q)


@every_model
def test_file_and_pickle_give_the_same_model(maker, tmp_path):
    model = fitted(maker)
    model.save(tmp_path / "m.locum")
    for twin in (
        locum.load(tmp_path / "m.locum"),
        pickle.loads(pickle.dumps(model)),
        copy.copy(model),
    ):
        assert type(twin) is type(model)
        assert_array_equal(twin(Q), model(Q))
        assert_array_equal(twin.hessian(Q), model.hessian(Q))
        assert str(twin) == str(model)
        assert pickle.dumps(twin) == pickle.dumps(model)
        if maker.has_std:
            assert_array_equal(twin.std(Q), model.std(Q))


@every_model
def test_is_immutable_and_owns_its_data(maker):
    x, y = X.copy(), Y.copy()
    model = maker.make(x, y, G)
    x[:], y[:] = 0, 0
    assert_array_equal(model(Q), fitted(maker)(Q))
    with pytest.raises(AttributeError):
        model.report = None
    with pytest.raises(ValueError, match="read-only"):
        model.report.x[0] = 0


@every_model
def test_threads_do_not_change_results(maker):
    model, q = fitted(maker), uniform(5000, 3, seed=3)
    expected = model(q, threads=1)
    assert_array_equal(model(q, threads=3), expected)
    assert_array_equal(maker.make(X, Y, G, threads=1)(q), expected)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(model, [q] * 8):
            assert_array_equal(result, expected)


@every_model
def test_data_frames_keep_their_names_and_match_by_them(maker):
    model = maker.make(pd.DataFrame(X, columns=list("abc")), pd.Series(Y, name="drag"), G)
    assert (model.input_names, model.output_names) == (("a", "b", "c"), ("drag",))
    shuffled = pd.DataFrame(Q, columns=list("abc")).assign(note="text")[["c", "note", "a", "b"]]
    assert_array_equal(model(shuffled), model(Q))
    assert model(shuffled.iloc[0]) == pytest.approx(model(Q[0]))
    with pytest.raises(ValueError, match="lacks the model's input columns b"):
        model(shuffled.drop(columns="b"))


@every_model
def test_bad_queries_are_refused(maker):
    model = fitted(maker)
    with pytest.raises(ValueError, match=r"q must have shape \(m, 3\)"):
        model(Q[:, :2])
    with pytest.raises(ValueError, match=r"finite.*row 1"):
        model([[0, 0, 0], [0, np.nan, 0]])
    with pytest.raises(ValueError, match="finite"):
        model(np.array([0, np.inf, 0]))


@every_model
def test_flags_points_outside_the_data(maker):
    assert fitted(maker).outside([[0.5, 0.5, 0.5], [0.5, 1.2, 0.5]]).tolist() == [False, True]
    assert not fitted(maker).outside(X).any()


@every_model
def test_report_ranks_the_inputs(maker):
    importance = fitted(maker).report.importance
    assert importance.sum() == pytest.approx(1)
    assert importance[0] > importance[1] > importance[2]


@every_model
def test_progress_rises_to_one_and_nothing_is_printed(maker, capfd):
    seen = []
    maker.make(X, Y, G, progress=seen.append)
    assert seen == sorted(seen)
    assert seen[-1] == 1
    assert capfd.readouterr() == ("", "")
