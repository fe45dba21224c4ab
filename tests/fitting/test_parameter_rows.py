"""A likelihood at many parameter vectors in one call."""

import cases
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import invweib as iw
from invweib._core.threads import CHUNK

X = iw.moeiw.rvs(0.6, 3, 2.3, size=3 * CHUNK, random_state=0)


def around(params, count):
    rows = np.array(params) * np.random.default_rng(0).uniform(0.9, 1.0, (count, len(params)))
    rows[1, 0] = -2.0
    return rows


def assert_answers_each_row(likelihood, rows):
    with iw.set_threads(1):
        expected = [np.array(p) for p in zip(*map(likelihood.evaluate, rows), strict=True)]
        values = [likelihood.value(row) for row in rows]
        gradients = [likelihood.gradient(row) for row in rows]
    assert expected[0][1] == -np.inf
    assert np.isnan(expected[1][1]).all()
    assert np.isfinite(expected[2][0]).all()
    for threads in (1, 3):
        with iw.set_threads(threads):
            for found, part in zip(likelihood.evaluate(rows), expected, strict=True):
                assert_array_equal(found, part, strict=True)
            assert_array_equal(likelihood.value(rows), values)
            assert_array_equal(likelihood.gradient(rows), gradients)
    assert_array_equal(likelihood.hessian(rows), expected[2])


def test_every_model(name):
    params = cases.with_scale(name, cases.TYPICAL[name])
    x = iw.models[name](*cases.TYPICAL[name]).ppf(np.linspace(0.02, 0.6, 30))
    sample = iw.Sample(x, event=np.arange(30) % 3 > 0)
    assert_answers_each_row(iw.Likelihood(sample, name), around(params, 5))


@pytest.mark.parametrize(("size", "count"), [(1000, 200), (CHUNK + 9, 5), (3 * CHUNK, 2)])
def test_however_the_threads_share_the_work(size, count):
    likelihood, rows = iw.Likelihood(X[:size], "moeiw"), around([0.6, 3, 2.3], count)
    assert_answers_each_row(likelihood, rows)
    assert likelihood.value(rows)[0] == pytest.approx(iw.moeiw.logpdf(X[:size], *rows[0]).sum())


def test_a_sketch():
    sketch = iw.Sketch()
    sketch.update(X)
    assert_answers_each_row(iw.Likelihood(sketch, "moeiw"), around([0.6, 3, 2.3], 40))


@pytest.mark.parametrize(("size", "count"), [(50, 4), (3000, 5)])
def test_a_scipy_distribution(size, count):
    likelihood, rows = iw.Likelihood(X[:size], stats.gamma), around([3.0, 0.4], count)
    rows[-1, 1] = -np.inf
    assert_answers_each_row(likelihood, rows)
    expected = stats.gamma.logpdf(X[:size], rows[0, 0], scale=rows[0, 1]).sum()
    assert likelihood.value(rows)[0] == pytest.approx(expected)


def test_bounds():
    x = X[:50]
    rows = [[0.6, 3, 2.3, b] for b in (np.inf, x.max(), 0.99 * x.max(), np.nan)]
    value, gradient, hessian = iw.Likelihood(x, "mortfiw").evaluate(rows)
    unbounded = iw.Likelihood(x, "moeiw").evaluate(rows[0][:3])
    assert_allclose(value[0], unbounded[0], rtol=1e-13)
    assert_allclose(gradient[0], np.pad(unbounded[1], (0, 1)), rtol=1e-11)
    assert_allclose(hessian[0], np.pad(unbounded[2], (0, 1)), rtol=1e-11)
    assert_allclose(value[1], iw.mortfiw.logpdf(x, *rows[1]).sum())
    assert_array_equal(value[2:], -np.inf)


def test_the_ways_to_give_rows():
    likelihood = iw.Likelihood(X[:50], "invweibull")
    rows = np.array([[2.0, 1], [3, 1]])  # square, so that a transpose would pass unseen
    expected = [iw.invweibull.logpdf(X[:50], c).sum() for c in (2, 3)]
    for given in [
        *(rows.tolist(), rows.astype(int), np.asfortranarray(rows), rows[:, :1]),
        *({"scale": 1, "c": [2, 3]}, pd.DataFrame({"scale": [1, 1], "c": [2, 3]})),
        pd.DataFrame(rows),
    ]:
        assert_allclose(likelihood.value(given), expected)
    assert likelihood.hessian(rows[:, :1]).shape == (2, 1, 1)
    assert [part.shape for part in likelihood.evaluate(rows[:0])] == [(0,), (0, 2), (0, 2, 2)]
    for wrong in (np.ones((2, 3)), np.ones((2, 2, 2))):
        with pytest.raises(ValueError, match="c, scale, or rows of them, not of shape"):
            likelihood.value(wrong)
    with pytest.raises(ValueError, match="one value each"):
        likelihood.pointwise(rows)
