"""`fit_many` gives what `fit` gives, sample by sample."""

import cases
import numpy as np
import pytest
from scipy import stats

import invweib as iw
from invweib._fitting import compiled_search
from invweib._kernels.codes import Status


def check_agreement(samples, model, **options):
    fits = iw.fit_many(samples, model, **options)
    assert len(fits) == len(samples)
    for i, sample in enumerate(samples):
        fit = iw.fit(sample, model, **options)
        assert (fits.status[i], fits.loglik[i]) == (fit.status, pytest.approx(fit.loglik, abs=1e-7))
        assert {k: v[i] for k, v in fits.params.items()} == pytest.approx(fit.params, rel=1e-6)
        assert {k: v[i] for k, v in fits.se.items()} == pytest.approx(fit.se, rel=1e-3, nan_ok=True)


@pytest.mark.parametrize("method", ["mle", "lse", "wlse", "mps"])
def test_rows_of_an_array(name, method):
    samples = iw.models[name].rvs(*cases.TYPICAL[name], size=(4, 50), random_state=0)
    check_agreement(samples, name, method=method)


def test_a_list_of_censored_and_ragged_samples(name):
    x = iw.models[name].rvs(*cases.TYPICAL[name], size=90, random_state=1)
    samples = [
        x[:37],
        list(x[:20]),
        iw.Sample(x, event=np.arange(90) % 3 > 0, weights=np.arange(90) % 4),
        iw.Sample.from_intervals(0.9 * x, x, entry=x.min() / 2),
        stats.CensoredData(x[:50], left=x[50:60]),
    ]
    check_agreement(samples, name)


@pytest.mark.parametrize(
    "options",
    [
        {"fixed": {"beta": 3}},
        {"fixed": {"alpha": 0.6}},
        {"start": {"theta": 1e-5}},
        {"start": {"alpha": 0.6, "beta": 3, "theta": 2}},
    ],
)
def test_fixed_and_start(options):
    check_agreement(iw.moeiw.rvs(0.6, 3, 2, size=(6, 40), random_state=2), "moeiw", **options)


def test_long_samples():
    check_agreement(iw.moeiw.rvs(0.6, 3, 2, size=(2, 40_000), random_state=3), "moeiw")


@pytest.mark.parametrize("method", ["mle", "lse", "mps"])
@pytest.mark.parametrize("as_list", [False, True])
def test_a_bad_sample_stops_nothing(method, as_list):
    samples = iw.moeiw.rvs(0.6, 3, 2, size=(6, 30), random_state=4)
    samples[1, 7], samples[2, 3], samples[3], samples[4, 0] = np.nan, -1, 5, np.inf
    samples = [*samples, [], ["text"]] if as_list else samples
    fits = iw.fit_many(samples, "inverse_weibull", method=method)
    assert list(fits.status) == [
        "converged",
        *["failed"] * 4,
        "converged",
        *["failed"] * 2 * as_list,
    ]
    assert np.isnan(fits.loglik[1:5]).all()
    assert np.isnan(fits.params["beta"][1:5]).all()
    assert "row 7" in fits.reasons[1]
    assert "no finite estimate" in fits.reasons[3]
    assert fits.loglik[5] == pytest.approx(
        iw.fit(samples[5], "inverse_weibull", method=method).loglik
    )
    assert f"{4 + 2 * as_list} failed" in str(fits)
    assert fits.to_pandas().shape == (len(samples), 6)


def test_a_search_that_has_not_converged_goes_to_scipy(monkeypatch):
    search_batch = compiled_search.search_batch

    def stalling(*arguments):
        records = search_batch(*arguments)
        records["status"][1], records["value"][1] = Status.NOT_CONVERGED, np.nan
        return records

    monkeypatch.setattr(compiled_search, "search_batch", stalling)
    check_agreement(iw.moeiw.rvs(0.6, 3, 2, size=(3, 40), random_state=5), "moeiw")


def best_at_a_held_tilt(x, theta):
    """Maximise the MOEIW likelihood of each row by a damped Newton method, in NumPy alone.

    With t the centred log of x, z = exp(a - b t), and the density is
    theta b z e^-z / (x D^2), where D = e^-z + theta (1 - e^-z).
    """
    logs = np.log(x)
    t, n = logs - np.median(logs, axis=1, keepdims=True), x.shape[1]

    def terms(a, b):
        w = a[:, None] - b[:, None] * t
        z = np.exp(w)
        decay = np.exp(-z)
        total = decay - theta * np.expm1(-z)
        value = n * np.log(b * theta) + np.sum(w - z - 2 * np.log(total) - logs, axis=1)
        return value, z, (theta - 1) * decay / total

    # Start with the data's median, and the slope there of a log-logistic of the same spread.
    z_half = np.log1p(1 / theta)
    a = np.full(len(x), np.log(z_half))
    b = 1.4 / np.abs(t).mean(axis=1) / (z_half * (1 + theta))
    value, z, g = terms(a, b)
    damping = np.ones(len(x))
    for _ in range(15):
        first = 1 - z - 2 * z * g
        second = np.minimum(2 * z * z * g * (1 + g) - z - 2 * z * g, 0)  # kept concave
        da, db = first.sum(axis=1), n / b - (first * t).sum(axis=1)
        daa, dab = second.sum(axis=1), -(second * t).sum(axis=1)
        dbb = (second * t * t).sum(axis=1) - n / b**2
        size = damping / (daa * dbb - dab**2)
        trial = a - size * (dbb * da - dab * db), b - size * (daa * db - dab * da)
        found = terms(*trial)
        up = found[0] > value
        a, b, value = np.where(up, [*trial, found[0]], [a, b, value])
        z, g = np.where(up[:, None], found[1:], [z, g])
        damping = np.where(up, 1, damping / 3)
    return value


def test_no_held_tilt_beats_the_search():
    rng = np.random.default_rng(6)
    theta = np.exp(rng.uniform(np.log(0.05), np.log(20), (500, 1)))
    samples = iw.moeiw.rvs(1, 2, theta, size=(500, 30), random_state=rng)
    tilts = np.exp(np.sinh(np.linspace(-5, 3.5, 40)))
    with np.errstate(all="ignore"):
        dense = np.max([best_at_a_held_tilt(samples, tilt) for tilt in tilts], axis=0)
    found = iw.fit_many(samples, "moeiw").loglik
    assert np.count_nonzero(found < dense - 1e-7) <= 1
    assert np.all(found < dense + 0.05)  # The scan is fine enough to have shown a miss.


def test_what_is_not_a_set_of_samples():
    assert len(iw.fit_many([], "moeiw")) == 0
    assert list(iw.fit_many(np.empty((2, 0)), "moeiw").status) == ["failed"] * 2
    for samples in (np.ones(5), [1.0, 2.0], np.ones((2, 2, 2))):
        with pytest.raises(ValueError, match="use fit"):
            iw.fit_many(samples, "moeiw")
